using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>What a job leaves: the JSON that the direct command prints, and perhaps a file.</summary>
internal sealed record JobOutput(string Json, byte[]? Artifact = null);

/// <summary>What a running job is given. <paramref name="Parts"/> reads what its parts left.</summary>
internal sealed record JobContext(
    Attempt Attempt,
    FileSource Files,
    Checkpointing Checkpointing,
    int DefaultThreads,
    Func<List<byte[]>> Parts,
    CancellationToken Cancellation
)
{
    public int Threads(int? asked) => Math.Min(asked ?? DefaultThreads, Environment.ProcessorCount);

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
    int Check(string arguments, FileSource files);

    JobOutput Run(JobContext job);
}
