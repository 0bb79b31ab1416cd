using Equilibria.Data;
using Equilibria.Learning.Files;

namespace Equilibria.Worker.Execution;

internal sealed class TrainKind : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        JobKinds.Parse<TrainRequest>(arguments).Read(files, default);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<TrainRequest>(job.Attempt.Arguments);
        request = request with { Threads = job.Threads(request.Threads) };
        var result = request.Run(job.Files, job.Checkpointing, job.Cancellation);
        return new(Json.Text(result.WriteJson), result.Model());
    }
}
