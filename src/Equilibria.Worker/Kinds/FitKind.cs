using Equilibria.Data;
using Equilibria.Estimation;
using Equilibria.Requests;

namespace Equilibria.Worker.Kinds;

internal sealed class FitKind : IJobKind
{
    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        JobKinds.Request<FitRequest>(arguments).Prepare(files, cancellation);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Request<FitRequest>(job.Work.Arguments);
        var fit = request.Prepare(job.Files, job.Cancellation)(job.Options(request.OfModel()));
        job.Cancellation.ThrowIfCancellationRequested();
        return new(JobOutput.Written(stream => FitJson.Write(fit, stream)), Details: PackedDetails.Pack(fit.Points));
    }
}
