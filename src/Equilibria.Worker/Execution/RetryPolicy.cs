using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Repeats what an attempt cannot do without, and shows the cause in the job's status meanwhile. It outwaits a store
/// that takes no write at all, since nothing else could be done. It gives up on one that takes small writes and keeps
/// refusing this one.
/// </summary>
internal sealed class RetryPolicy(RunningAttempt run, Attempts attempts, HealthFaults faults, WorkerOptions options)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(1);

    /// <summary>Each try at a large write fills a nearly full disk for a moment, so they grow rare.</summary>
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(8);

    /// <summary>Null once it is done, and else why it was given up.</summary>
    /// <param name="failure">What it means if the access fails.</param>
    /// <param name="access">The read or write.</param>
    /// <param name="refused">Called after each try that fails.</param>
    /// <exception cref="OperationCanceledException">The attempt was stopped meanwhile.</exception>
    public string? Do(string failure, Action access, Action? refused = null)
    {
        var pause = FirstPause;
        var refusedFor = TimeSpan.Zero;
        try
        {
            while (faults.Try(failure, access) is { } fault)
            {
                run.Stop.ThrowIfCancellationRequested();
                bool takesSmallWrites =
                    faults.Try(HealthFaults.Unwritable, () => attempts.Note(run.Attempt, fault)) is null;
                if (takesSmallWrites && refusedFor >= options.RetryLimit)
                {
                    return fault;
                }

                refused?.Invoke();
                run.Stop.WaitHandle.WaitOne(pause);
                refusedFor = takesSmallWrites ? refusedFor + pause : TimeSpan.Zero;
                pause = takesSmallWrites ? Min(2 * pause, LongestPause) : FirstPause;
            }

            return null;
        }
        finally
        {
            faults.Clear(failure);
        }
    }

    private static TimeSpan Min(TimeSpan a, TimeSpan b) => a < b ? a : b;
}
