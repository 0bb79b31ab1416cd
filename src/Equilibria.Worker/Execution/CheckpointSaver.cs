using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Writes an attempt's checkpoints beside its computation, which never waits for the store. Only the newest that has
/// not been written is kept.
/// </summary>
internal sealed class CheckpointSaver
{
    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(1);

    private readonly Attempt attempt;
    private readonly Attempts attempts;
    private readonly HealthFaults faults;
    private readonly WorkerMetrics metrics;
    private readonly WakeSignal signal = new();
    private readonly Task writing;
    private Checkpoint? newest;
    private volatile bool isClosed;
    private volatile bool hasSaved;

    public CheckpointSaver(Attempt attempt, Attempts attempts, HealthFaults faults, WorkerMetrics metrics)
    {
        this.attempt = attempt;
        this.attempts = attempts;
        this.faults = faults;
        this.metrics = metrics;
        writing = BackgroundThread.Run(Write);
    }

    public bool HasSaved => hasSaved;

    private string Failure => $"a checkpoint of job {attempt.Id} cannot be saved";

    public void Offer(byte[] content, double progress)
    {
        Volatile.Write(ref newest, new(content, progress is >= 0 and <= 1 ? progress : 0));
        signal.Set();
    }

    /// <summary>Gives the last checkpoint one try, and waits for that no longer than this.</summary>
    public void Close(TimeSpan waitLimit)
    {
        isClosed = true;
        signal.Set();
        writing.Wait(waitLimit);
    }

    private void Write()
    {
        while (!isClosed)
        {
            signal.Wait(Poll);
            WriteNewest();
        }

        WriteNewest();
        faults.Clear(Failure);
    }

    private void WriteNewest()
    {
        if (Interlocked.Exchange(ref newest, null) is not { } checkpoint)
        {
            return;
        }

        if (faults.Try(Failure, () => Save(checkpoint)) is { } fault)
        {
            Interlocked.CompareExchange(ref newest, checkpoint, null);
            faults.Try(HealthFaults.Unwritable, () => attempts.Note(attempt, fault));
        }
    }

    private void Save(Checkpoint checkpoint)
    {
        if (attempts.Save(attempt, checkpoint.Content, checkpoint.Progress))
        {
            hasSaved = true;
            metrics.Checkpoints.Add(1);
        }
    }

    private sealed record Checkpoint(byte[] Content, double Progress);
}
