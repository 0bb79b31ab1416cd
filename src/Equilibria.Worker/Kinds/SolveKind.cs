using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Kinds;

internal sealed class SolveKind : IJobKind
{
    public static JobOutput Output(SolveResult result, Problem? problem) =>
        new(
            JobOutput.Written(stream => ResultJson.Write(result, stream)),
            Details: PackedDetails.Pack(SolveDetails.Of(result, problem))
        );

    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        JobKinds.Request<SolveRequest>(arguments).Rehearse(files, cancellation);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Request<SolveRequest>(job.Work.Arguments);
        if (request.Sweep is not null)
        {
            return new(
                JobOutput.Written(Sweep.Run(request, job.Files, job.Options(request), job.Cancellation).WriteJson)
            );
        }

        var prepared = request.PrepareInTime(job.Files, job.Cancellation);
        var result = prepared.Solve(job.Options(request), job.Cancellation);
        job.Cancellation.ThrowIfCancellationRequested();
        return Output(result, prepared.Problem);
    }
}
