using System.Diagnostics;

namespace Equilibria.Runtime;

/// <summary>
/// The one loop, for solving and training alike. It owns the clock, progress, cancellation and checkpoints.
/// </summary>
internal sealed class StepLoop(
    Checkpointing? checkpointing,
    IProgress<SolveProgress>? progress,
    TimeSpan? timeLimit,
    CancellationToken cancellation
) : IDisposable
{
    /// <summary>
    /// Steps can take nanoseconds, so the clock is read only after a batch of them, which is sized to take between
    /// these many seconds. Its size changes no result.
    /// </summary>
    private const double ShortestBatch = 0.002;

    private const double LongestBatch = 0.02;

    private const int MostStepsInBatch = 1 << 20;
    private const double SecondsBetweenReports = 0.1;

    /// <summary>A timer cannot be set much further ahead than this.</summary>
    private const int MostDays = 45;

    private readonly long started = Stopwatch.GetTimestamp();
    private readonly CancellationTokenSource? deadline = Deadline(timeLimit, cancellation);
    private readonly double interval = checkpointing?.Interval.TotalSeconds ?? double.PositiveInfinity;
    private double earlierSeconds;
    private long fingerprint;

    /// <summary>Set on cancellation or at the time limit. Steps that may take long watch it themselves.</summary>
    public CancellationToken Stop => deadline?.Token ?? cancellation;

    /// <summary>The time spent, in this process and before the checkpoint that it resumed.</summary>
    public double Seconds => earlierSeconds + Stopwatch.GetElapsedTime(started).TotalSeconds;

    public Ending Interruption => cancellation.IsCancellationRequested ? Ending.Cancelled : Ending.OutOfTime;

    private bool SavesEveryStep => interval == 0;

    public Ending Run(IStepper stepper)
    {
        fingerprint = checkpointing is null ? 0 : stepper.Fingerprint;
        if (checkpointing is { Resume.IsEmpty: false })
        {
            Resume(stepper, checkpointing.Resume);
        }

        try
        {
            return Loop(stepper);
        }
        catch (OperationCanceledException) when (Stop.IsCancellationRequested)
        {
            return Interruption;
        }
        catch (BudgetSpentException)
        {
            return Ending.BudgetSpent;
        }
    }

    public void Dispose() => deadline?.Dispose();

    private static CancellationTokenSource? Deadline(TimeSpan? limit, CancellationToken cancellation)
    {
        if (limit is not { TotalDays: < MostDays } span)
        {
            return null;
        }

        var source = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        source.CancelAfter(span);
        return source;
    }

    private static int NextBatch(int batch, double took) =>
        took switch
        {
            > LongestBatch => 1,
            < ShortestBatch => Math.Min(2 * batch, MostStepsInBatch),
            _ => batch,
        };

    private Ending Loop(IStepper stepper)
    {
        double nextReport = Seconds;
        var pace = new SavePace(interval, nextReport);
        int batch = 1;
        while (!Stop.IsCancellationRequested)
        {
            double before = Seconds;
            if (!stepper.Advance(batch))
            {
                return Ending.Finished;
            }

            double now = Seconds;
            batch = SavesEveryStep ? 1 : NextBatch(batch, now - before);
            if (now >= nextReport)
            {
                progress?.Report(stepper.Progress);
                nextReport = now + SecondsBetweenReports;
            }

            if (pace.IsDue(now))
            {
                Save(stepper);
                pace.Saved(now, Seconds);
            }
        }

        Save(stepper);
        return Interruption;
    }

    private void Resume(IStepper stepper, ReadOnlyMemory<byte> checkpoint)
    {
        Archive.Load(checkpoint, Archive.IsLegacy(checkpoint.Span) ? stepper.LegacyFingerprint : fingerprint, archive =>
        {
            archive.Transfer("seconds", ref earlierSeconds);
            stepper.Transfer(archive);
        });
        deadline?.CancelAfter(TimeSpan.FromSeconds(Math.Max(0, timeLimit!.Value.TotalSeconds - Seconds)));
    }

    private void Save(IStepper stepper)
    {
        if (checkpointing?.Save is not { } save)
        {
            return;
        }

        double seconds = Seconds;
        byte[] checkpoint = Archive.Save(fingerprint, archive =>
        {
            archive.Transfer("seconds", ref seconds);
            stepper.Transfer(archive);
        });
        save(checkpoint, stepper.Progress.Fraction);
    }
}
