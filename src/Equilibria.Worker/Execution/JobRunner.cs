using System.Diagnostics;
using Equilibria.Runtime;
using Equilibria.Worker.Isolation;
using Equilibria.Worker.Kinds;
using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;
using static System.FormattableString;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Runs one attempt at a job: loads it, has it computed from its last sound checkpoint, and records the end.
/// </summary>
internal sealed partial class JobRunner(
    Attempts attempts,
    Supervisor supervisor,
    HealthFaults faults,
    WorkerOptions options,
    WorkerMetrics metrics,
    ILogger<JobRunner> logger
)
{
    private const string CannotStart = "jobs cannot be started";

    /// <summary>The wait for a last checkpoint. At shutdown it must leave time to put the job back.</summary>
    private static readonly TimeSpan LastSaveAtShutdown = TimeSpan.FromSeconds(0.7);

    private static readonly TimeSpan LastSave = TimeSpan.FromSeconds(10);

    /// <summary>What made an attempt fail may pass.</summary>
    private static readonly TimeSpan PauseBeforeRetry = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan PauseAfterNoStart = TimeSpan.FromSeconds(10);

    public void Run(RunningAttempt run)
    {
        var attempt = run.Attempt;
        try
        {
            if (attempt.StartsWithoutCheckpoint > options.MaxAttempts)
            {
                string deaths = Invariant($"its worker died while running it, {options.MaxAttempts} times in a row");
                Fail(run, $"{deaths} without progress; it may need more memory than the worker has");
                return;
            }

            LogStarted(attempt.Id, attempt.Kind, attempt.Epoch);
            if (Load(run) is { } work)
            {
                var (outcome, startsWithoutCheckpoint) = Compute(run, work);
                Record(run, outcome, startsWithoutCheckpoint);
            }
        }
        catch (OperationCanceledException)
        {
            LetGo(run);
        }
    }

    /// <summary>Puts the job back if it is still this attempt's. There is no time to retry.</summary>
    private void LetGo(RunningAttempt run)
    {
        LogStopped(
            run.Attempt.Id,
            run.IsShuttingDown ? "the worker is shutting down" : "it was cancelled or taken over"
        );
        faults.Try(HealthFaults.Unwritable, () => attempts.Release(run.Attempt));
    }

    /// <summary>Null if the job has failed instead.</summary>
    private Work? Load(RunningAttempt run)
    {
        var attempt = run.Attempt;
        Dictionary<string, byte[]> files = [];
        List<byte[]> checkpoints = [];
        List<(byte[]? Artifact, string? Error)> parts = [];
        string? cause = Retry(run)
            .Do($"job {attempt.Id} cannot be loaded", () =>
            {
                files = attempts.Files(attempt);
                checkpoints = attempts.Checkpoints(attempt);
                parts = attempts.Parts(attempt);
            });
        cause ??= parts
            .Where(part => part.Artifact is null)
            .Select(part => part.Error ?? "a part of the job was cancelled")
            .FirstOrDefault();
        if (cause is not null)
        {
            Fail(run, cause);
            return null;
        }

        return new Work(attempt.Kind, attempt.Arguments)
        {
            Part = attempt.Parent is null ? null : attempt.Part,
            Parts = attempt.Parts,
            Threads = Math.Max(1, Environment.ProcessorCount / options.Slots),
            CheckpointInterval = options.CheckpointInterval,
            Files = files,
            Resume = LastSound(checkpoints, attempt.Id),
            PartOutputs = parts.ConvertAll(part => part.Artifact!),
        };
    }

    private byte[] LastSound(List<byte[]> checkpoints, string id)
    {
        int sound = checkpoints.FindIndex(checkpoint => Archive.IsIntact(checkpoint));
        if (sound != 0 && checkpoints.Count > 0)
        {
            LogDamaged(id, sound < 0 ? "its start" : "the one before");
        }

        return sound < 0 ? [] : checkpoints[sound];
    }

    private (Outcome Outcome, int Strikes) Compute(RunningAttempt run, Work work)
    {
        var saver = new CheckpointSaver(run.Attempt, attempts, faults, metrics);
        long started = Stopwatch.GetTimestamp();
        metrics.Running.Add(1);
        var outcome = supervisor.Run(work, saver.Offer, run.Stop);
        metrics.Running.Add(-1);
        metrics.RecordAttempt(work.Kind, Stopwatch.GetElapsedTime(started));
        bool needsLastCheckpoint = outcome.Verdict != Verdict.Done;
        var waitLimit = run.IsShuttingDown ? LastSaveAtShutdown : LastSave;
        saver.Close(needsLastCheckpoint ? waitLimit : TimeSpan.Zero);
        return (outcome, saver.HasSaved ? 1 : run.Attempt.StartsWithoutCheckpoint);
    }

    private void Record(RunningAttempt run, Outcome outcome, int startsWithoutCheckpoint)
    {
        switch (outcome.Verdict)
        {
            case Verdict.Done:
                Succeed(run, outcome.Output!);
                break;
            case Verdict.Stopped:
                LetGo(run);
                break;
            case Verdict.NotStarted:
                faults.Report(CannotStart, outcome.Cause);
                Change(run, () => attempts.Release(run.Attempt));

                // The slot stays taken meanwhile, so that another worker gets the job.
                Thread.Sleep(run.IsShuttingDown ? TimeSpan.Zero : PauseAfterNoStart);
                break;
            case Verdict.Refused or Verdict.PastLimit:
                Fail(run, outcome.Cause, keepsCheckpoints: outcome.Verdict == Verdict.PastLimit);
                break;
            default:
                TryAgainOrFail(run, outcome, startsWithoutCheckpoint);
                break;
        }
    }

    private void TryAgainOrFail(RunningAttempt run, Outcome outcome, int startsWithoutCheckpoint)
    {
        LogAttemptFailed(run.Attempt.Id, outcome.Trace == "" ? outcome.Cause : outcome.Trace);
        if (startsWithoutCheckpoint >= options.MaxAttempts)
        {
            Fail(run, outcome.Cause);
            return;
        }

        run.LeaveSlot();
        run.Stop.WaitHandle.WaitOne(PauseBeforeRetry);
        Change(run, () => attempts.Requeue(run.Attempt, outcome.Cause));
    }

    private void Succeed(RunningAttempt run, JobOutput output)
    {
        var attempt = run.Attempt;
        bool isStored = false;
        string? cause = Retry(run)
            .Do(
                $"the result of job {attempt.Id} cannot be saved",
                () => isStored = attempts.Succeed(attempt, output),
                refused: run.LeaveSlot
            );
        if (cause is not null)
        {
            Fail(run, cause);
        }
        else if (isStored)
        {
            LogSucceeded(attempt.Id);
            metrics.RecordEnd(attempt, JobState.Succeeded);
        }
        else
        {
            LetGo(run);
        }
    }

    private void Fail(RunningAttempt run, string cause, bool keepsCheckpoints = true)
    {
        if (Change(run, () => attempts.Fail(run.Attempt, cause, keepsCheckpoints)))
        {
            LogFailed(run.Attempt.Id, cause);
            metrics.RecordEnd(run.Attempt, JobState.Failed);
        }
    }

    /// <summary>Changes the job's state. False if the attempt no longer holds the job.</summary>
    private bool Change(RunningAttempt run, Func<bool> write)
    {
        bool isChanged = false;
        Retry(run).Do($"the state of job {run.Attempt.Id} cannot be saved", () => isChanged = write());
        return isChanged;
    }

    private RetryPolicy Retry(RunningAttempt run) => new(run, attempts, faults, options);

    [LoggerMessage(LogLevel.Information, "Job {Id} ({Kind}) starts, attempt {Attempt}")]
    private partial void LogStarted(string id, string kind, int attempt);

    [LoggerMessage(LogLevel.Information, "Job {Id} succeeded")]
    private partial void LogSucceeded(string id);

    [LoggerMessage(LogLevel.Warning, "Job {Id} failed: {Cause}")]
    private partial void LogFailed(string id, string cause);

    [LoggerMessage(LogLevel.Information, "Job {Id} stops here: {Reason}")]
    private partial void LogStopped(string id, string reason);

    [LoggerMessage(LogLevel.Warning, "An attempt at job {Id} failed: {Cause}")]
    private partial void LogAttemptFailed(string id, string cause);

    [LoggerMessage(LogLevel.Warning, "The last checkpoint of job {Id} is damaged; it goes on from {Fallback}")]
    private partial void LogDamaged(string id, string fallback);
}
