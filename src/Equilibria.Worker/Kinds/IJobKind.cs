using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Kinds;

/// <summary>What a job leaves.</summary>
/// <param name="Json">What the direct command prints, in UTF-8.</param>
/// <param name="Artifact">A training's model, or a part's numbers.</param>
/// <param name="Details">What reports need beyond the JSON, as <see cref="PackedDetails"/>.</param>
internal sealed record JobOutput(byte[] Json, byte[]? Artifact = null, byte[]? Details = null)
{
    public static byte[] Written(Action<Stream> write)
    {
        using var stream = new MemoryStream();
        write(stream);
        return stream.ToArray();
    }
}

/// <summary>What a running job is given.</summary>
internal sealed record JobContext(
    Work Work,
    FileSource Files,
    Checkpointing Checkpointing,
    CancellationToken Cancellation
)
{
    public int Threads(int? asked) => Math.Min(asked ?? Work.Threads, Environment.ProcessorCount);

    public SolveOptions Options(SolveRequest request) =>
        request.ToOptions() with
        {
            Threads = Threads(request.Threads),
            Checkpointing = Checkpointing,
        };
}

internal interface IJobKind
{
    /// <summary>
    /// Reads everything that the job will read, and refuses a bad one. Returns into how many parts it splits; 0 for
    /// none.
    /// </summary>
    int Check(string arguments, FileSource files, CancellationToken cancellation);

    JobOutput Run(JobContext job);
}
