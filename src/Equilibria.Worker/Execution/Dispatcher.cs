using System.Collections.Concurrent;
using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>Fills the worker's slots, and stops the attempts whose jobs were cancelled or taken over.</summary>
internal sealed class Dispatcher(JobQueue queue, JobRunner runner, WorkerOptions options)
{
    private readonly ConcurrentDictionary<Lease, RunningAttempt> running = [];

    /// <summary>Raised when there may be room for another job.</summary>
    public event Action? Freed;

    /// <summary>Ends once the attempts that are under way now have.</summary>
    public Task Drained => Task.WhenAll(running.Values.Select(attempt => attempt.Ended));

    /// <summary>
    /// A result that waits for the store has left its slot. It holds memory, so no job starts while more wait than
    /// there are slots.
    /// </summary>
    private bool HasRoom
    {
        get
        {
            var attempts = running.Values;
            int computing = attempts.Count(attempt => attempt.HasSlot);
            int waiting = attempts.Count - computing;
            return computing < options.Slots && waiting <= options.Slots;
        }
    }

    public void Poll(CancellationToken shutdown)
    {
        var held = queue.Held();
        foreach (var (_, attempt) in running.Where(entry => !held.Contains(entry.Key)))
        {
            attempt.Lose();
        }

        var unheard = new Queue<Lease>(held.Where(hold => !running.ContainsKey(hold)));
        while (HasRoom && !shutdown.IsCancellationRequested)
        {
            var next = unheard.TryDequeue(out var hold) ? queue.TakeAgain(hold) : queue.Take();
            if (next is null)
            {
                return;
            }

            Start(next, shutdown);
        }
    }

    private void Start(Attempt attempt, CancellationToken shutdown)
    {
        var run = new RunningAttempt(attempt, () => Freed?.Invoke(), shutdown);
        running[attempt.Hold] = run;
        BackgroundThread.Run(() =>
        {
            try
            {
                runner.Run(run);
            }
            finally
            {
                running.TryRemove(attempt.Hold, out _);
                run.Dispose();
            }
        });
    }
}
