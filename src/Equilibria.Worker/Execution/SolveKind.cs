using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Execution;

internal sealed class SolveKind : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        JobKinds.Parse<SolveRequest>(arguments).Prepare(files);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<SolveRequest>(job.Attempt.Arguments);
        var prepared = request.PrepareInTime(job.Files, job.Cancellation);
        return new(prepared.Solve(job.Options(request), job.Cancellation).ToJson());
    }
}
