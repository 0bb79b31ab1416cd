using System.Runtime.InteropServices;
using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Kinds;

/// <summary>
/// A study's replications are dealt out to parts, which any workers may take. Each part leaves its numbers, with its
/// seconds last.
/// </summary>
internal sealed class StudyKind : IJobKind
{
    private const int MostParts = 16;

    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        var request = JobKinds.Request<StudyRequest>(arguments);
        request.Rehearse(files, cancellation);
        return Math.Min(MostParts, request.Prepare(files, cancellation).Units);
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Request<StudyRequest>(job.Work.Arguments);
        var study = (request with { Threads = job.Threads(request.Threads) }).Prepare(job.Files, job.Cancellation);
        if (job.Work.Part is { } own)
        {
            var (numbers, seconds) = study.Run(own, job.Work.Parts, job.Checkpointing, null, job.Cancellation);
            return new([], MemoryMarshal.AsBytes<double>([.. numbers, seconds]).ToArray());
        }

        var parts = job.Work.PartOutputs.ConvertAll(bytes =>
            MemoryMarshal.Cast<byte, double>(bytes.AsSpan()).ToArray()
        );
        return new(JobOutput.Written(study.Combine(parts, parts.Sum(part => part[^1])).WriteJson));
    }
}
