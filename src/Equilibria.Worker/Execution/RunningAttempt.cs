using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>An attempt from its start until the store knows how it ended.</summary>
internal sealed class RunningAttempt(Attempt attempt, Action freed, CancellationToken shutdown) : IDisposable
{
    private readonly Lock gate = new();
    private readonly CancellationTokenSource stop = CancellationTokenSource.CreateLinkedTokenSource(shutdown);
    private readonly TaskCompletionSource ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile bool hasSlot = true;

    public Attempt Attempt => attempt;

    /// <summary>Set at shutdown, and once the job is no longer this attempt's.</summary>
    public CancellationToken Stop => stop.Token;

    public bool IsShuttingDown => shutdown.IsCancellationRequested;

    public bool HasSlot => hasSlot;

    public Task Ended => ended.Task;

    public void Lose()
    {
        lock (gate)
        {
            if (!Ended.IsCompleted)
            {
                stop.Cancel();
            }
        }
    }

    public void LeaveSlot()
    {
        hasSlot = false;
        freed();
    }

    public void Dispose()
    {
        lock (gate)
        {
            ended.SetResult();
            stop.Dispose();
        }

        LeaveSlot();
    }
}
