using Equilibria.Data;
using Equilibria.Learning.Files;

namespace Equilibria.Worker.Kinds;

internal sealed class TrainKind : IJobKind
{
    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        JobKinds.Request<TrainRequest>(arguments).Read(files, cancellation);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Request<TrainRequest>(job.Work.Arguments);
        request = request with { Threads = job.Threads(request.Threads) };
        var result = request.Run(job.Files, job.Checkpointing, job.Cancellation);
        job.Cancellation.ThrowIfCancellationRequested();
        return new(JobOutput.Written(result.WriteJson), result.Model(), PackedDetails.Pack(TrainDetails.Of(result)));
    }
}
