using System.Data.Common;
using System.Diagnostics;
using Equilibria.Running;
using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;
using static System.FormattableString;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Runs one attempt at a job: claims it, resumes from its last sound checkpoint, watches for cancellation, and records
/// how it ended.
/// </summary>
internal sealed partial class JobRunner(
    Attempts attempts,
    JobKinds kinds,
    WorkerOptions options,
    WorkerMetrics metrics,
    ILogger<JobRunner> logger
) : IDisposable
{
    /// <summary>
    /// A job that has lost its worker this often runs alone. Otherwise a job that crashes the process would take its
    /// neighbours' attempts with it.
    /// </summary>
    private const int Suspect = 2;

    private static readonly TimeSpan Look = TimeSpan.FromSeconds(0.5);
    private readonly SlotGate slots = new(options.Slots);

    /// <summary>
    /// Throws if Quartz should run the job again: <see cref="OperationCanceledException"/> at shutdown, and anything
    /// else for a retry.
    /// </summary>
    public async Task RunAsync(string id, CancellationToken shutdown)
    {
        bool isSuspect = attempts.Strikes(id) >= Math.Min(Suspect, options.MaxAttempts - 1);
        await slots.RunAsync(isSuspect ? options.Slots : 1, StartAsync, shutdown);

        Task StartAsync() => attempts.Start(id) is { } attempt ? AttemptAsync(attempt, shutdown) : Task.CompletedTask;
    }

    public void Dispose() => slots.Dispose();

    private async Task AttemptAsync(Attempt attempt, CancellationToken shutdown)
    {
        if (attempt.Strikes > options.MaxAttempts)
        {
            string deaths = Invariant($"its worker died while running it, {options.MaxAttempts} times in a row");
            await FailAsync(
                attempt,
                $"{deaths} without progress; it may need more memory than the worker has",
                shutdown
            );
            return;
        }

        LogStarted(attempt.Id, attempt.Kind, attempt.Epoch);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(shutdown);
        long started = Stopwatch.GetTimestamp();
        metrics.Running.Add(1);
        try
        {
            var output = await WatchAsync(attempt, stop);
            if (await InsistAsync(() => attempts.Succeed(attempt, output), shutdown))
            {
                Ended(attempt, "succeeded");
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            LogStopped(attempt.Id);
            if (shutdown.IsCancellationRequested)
            {
                Try(() => attempts.Release(attempt, null));
            }

            shutdown.ThrowIfCancellationRequested();
        }
        catch (InputException error)
        {
            await FailAsync(attempt, error.Message, shutdown);
        }
        catch (Exception error)
        {
            LogAttemptFailed(error, attempt.Id);

            // Trouble with the store is not the job's fault.
            string? cause = error is DbException ? null : $"{error.GetType().Name}: {error.Message}";
            if (cause is not null && attempt.Strikes == options.MaxAttempts)
            {
                await FailAsync(attempt, cause, shutdown);
            }
            else if (await InsistAsync(() => attempts.Release(attempt, cause), shutdown))
            {
                throw;
            }
        }
        finally
        {
            metrics.Running.Add(-1);
            var kind = KeyValuePair.Create("kind", (object?)attempt.Kind);
            metrics.Duration.Record(Stopwatch.GetElapsedTime(started).TotalSeconds, kind);
        }
    }

    /// <summary>Computes on a thread of its own, and stops that once the attempt no longer holds the job.</summary>
    private async Task<JobOutput> WatchAsync(Attempt attempt, CancellationTokenSource stop)
    {
        var work = Task.Factory.StartNew(
            () => Compute(attempt, stop.Token),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        while (await Task.WhenAny(work, Task.Delay(Look, CancellationToken.None)) != work)
        {
            if (!stop.IsCancellationRequested && Try(() => attempts.Holds(attempt)) == false)
            {
                await stop.CancelAsync();
            }
        }

        var output = await work;
        stop.Token.ThrowIfCancellationRequested();
        return output;
    }

    private JobOutput Compute(Attempt attempt, CancellationToken cancellation)
    {
        var checkpointing = new Checkpointing
        {
            Interval = options.CheckpointInterval,
            Resume = LastSoundCheckpoint(attempt),
            Save = (checkpoint, progress) => Save(attempt, checkpoint, progress),
        };
        int threads = Math.Max(1, Environment.ProcessorCount / options.Slots);
        var job = new JobContext(
            attempt,
            new JobFiles(attempts.Files(attempt)),
            checkpointing,
            threads,
            () => PartsOf(attempt),
            cancellation
        );
        return kinds.Find(attempt.Kind).Run(job);
    }

    private byte[] LastSoundCheckpoint(Attempt attempt)
    {
        var saved = attempts.Checkpoints(attempt);
        int sound = saved.FindIndex(checkpoint => Archive.IsIntact(checkpoint));
        if (sound != 0 && saved.Count > 0)
        {
            LogDamaged(attempt.Id, sound < 0 ? "its start" : "the one before");
        }

        return sound < 0 ? [] : saved[sound];
    }

    /// <summary>While the store is away the work goes on; a later checkpoint makes up for this one.</summary>
    private void Save(Attempt attempt, byte[] checkpoint, double progress)
    {
        bool isSaved = Try(() => attempts.Save(attempt, checkpoint, progress is >= 0 and <= 1 ? progress : 0)) == true;
        metrics.Checkpoints.Add(isSaved ? 1 : 0);
    }

    private List<byte[]> PartsOf(Attempt attempt) =>
        attempts
            .Parts(attempt)
            .ConvertAll(part =>
                part.Artifact ?? throw new InputException(part.Error ?? "a part of the job was cancelled")
            );

    private async Task FailAsync(Attempt attempt, string cause, CancellationToken shutdown)
    {
        if (await InsistAsync(() => attempts.Fail(attempt, cause), shutdown))
        {
            Ended(attempt, "failed");
        }
    }

    private void Ended(Attempt attempt, string state)
    {
        LogEnded(attempt.Id, state);
        if (attempt.Parent is null)
        {
            metrics.Finished.Add(
                1,
                KeyValuePair.Create("kind", (object?)attempt.Kind),
                KeyValuePair.Create("state", (object?)state)
            );
        }
    }

    /// <summary>Repeats a write until the store answers.</summary>
    private async Task<bool> InsistAsync(Func<bool> write, CancellationToken shutdown)
    {
        while (true)
        {
            if (Try(write) is { } isWritten)
            {
                return isWritten;
            }

            await Task.Delay(2 * Look, shutdown);
        }
    }

    /// <summary>Null if the store did not answer.</summary>
    private bool? Try(Func<bool> access)
    {
        try
        {
            return access();
        }
        catch (Exception error) when (error is DbException or InvalidOperationException or TimeoutException)
        {
            LogStoreAway(error.Message);
            return null;
        }
    }

    [LoggerMessage(LogLevel.Information, "Job {Id} ({Kind}) starts, attempt {Attempt}")]
    private partial void LogStarted(string id, string kind, int attempt);

    [LoggerMessage(LogLevel.Information, "Job {Id} {State}")]
    private partial void LogEnded(string id, string state);

    [LoggerMessage(
        LogLevel.Information,
        "Job {Id} stops here: it was cancelled or taken over, or the worker is shutting down"
    )]
    private partial void LogStopped(string id);

    [LoggerMessage(LogLevel.Warning, "An attempt at job {Id} failed")]
    private partial void LogAttemptFailed(Exception error, string id);

    [LoggerMessage(LogLevel.Warning, "The last checkpoint of job {Id} is damaged; it goes on from {Fallback}")]
    private partial void LogDamaged(string id, string fallback);

    [LoggerMessage(LogLevel.Warning, "The store does not answer: {Reason}")]
    private partial void LogStoreAway(string reason);
}
