using System.Runtime.InteropServices;
using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Execution;

/// <summary>
/// A study's replications are dealt out to parts, which any workers may take. Each part leaves its numbers, with its
/// seconds last.
/// </summary>
internal sealed class StudyKind : IJobKind
{
    private const int MostParts = 16;

    public int Check(string arguments, FileSource files) =>
        Math.Min(MostParts, JobKinds.Parse<StudyRequest>(arguments).Prepare(files).Units);

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<StudyRequest>(job.Attempt.Arguments);
        var study = (request with { Threads = job.Threads(request.Threads) }).Prepare(job.Files, job.Cancellation);
        if (job.Attempt.Parent is not null)
        {
            var (numbers, seconds) = study.Run(
                job.Attempt.Part,
                job.Attempt.Parts,
                job.Checkpointing,
                null,
                job.Cancellation
            );
            return new("", MemoryMarshal.AsBytes<double>([.. numbers, seconds]).ToArray());
        }

        var parts = job.Parts().ConvertAll(bytes => MemoryMarshal.Cast<byte, double>(bytes.AsSpan()).ToArray());
        return new(Json.Text(study.Combine(parts, parts.Sum(part => part[^1])).WriteJson));
    }
}
