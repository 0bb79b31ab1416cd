using System.Diagnostics;

namespace Equilibria.Running;

/// <summary>A computation as plain state and a step. It never loops, times, reports or saves itself.</summary>
internal interface IStepper
{
    SolveProgress Progress { get; }

    /// <summary>Identifies the input and the options, so that a checkpoint of another run is refused.</summary>
    long Fingerprint { get; }

    /// <summary>Takes up to this many steps. False once there is nothing more to do.</summary>
    bool Advance(int steps);

    void Transfer(Archive archive);
}

internal enum Ending
{
    Finished,
    BudgetSpent,
    OutOfTime,
    Cancelled,
}

/// <summary>Thrown from inside a step that the budget cannot pay for.</summary>
internal sealed class BudgetSpentException : Exception;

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
    /// <summary>Saving may take one part in this many of the run.</summary>
    private const int SavingShare = 50;

    private readonly long started = Stopwatch.GetTimestamp();
    private readonly CancellationTokenSource? deadline = Deadline(timeLimit, cancellation);
    private double earlierSeconds;

    /// <summary>Set on cancellation or at the time limit. Steps that may take long watch it themselves.</summary>
    public CancellationToken Stop => deadline?.Token ?? cancellation;

    /// <summary>The time spent, in this process and before the checkpoint that it resumed.</summary>
    public double Seconds => earlierSeconds + Stopwatch.GetElapsedTime(started).TotalSeconds;

    public Ending Interruption => cancellation.IsCancellationRequested ? Ending.Cancelled : Ending.OutOfTime;

    public Ending Run(IStepper stepper)
    {
        long fingerprint = checkpointing is null ? 0 : stepper.Fingerprint;
        if (checkpointing is { Resume.IsEmpty: false })
        {
            Archive.Load(checkpointing.Resume, fingerprint, archive =>
            {
                archive.Transfer(ref earlierSeconds);
                stepper.Transfer(archive);
            });
            deadline?.CancelAfter(TimeSpan.FromSeconds(Math.Max(0, timeLimit!.Value.TotalSeconds - Seconds)));
        }

        double interval = checkpointing?.Interval.TotalSeconds ?? double.PositiveInfinity,
            now = Seconds,
            nextSave = now + interval,
            nextReport = now;
        try
        {
            // Steps can take nanoseconds, so the clock is read only after a batch of them. The batch's size changes no
            // result.
            for (int batch = 1; !Stop.IsCancellationRequested; )
            {
                double before = now;
                if (!stepper.Advance(batch))
                {
                    return Ending.Finished;
                }

                now = Seconds;
                batch =
                    interval == 0 || now - before > 0.02 ? 1
                    : now - before < 0.002 ? Math.Min(2 * batch, 1 << 20)
                    : batch;
                if (now >= nextReport)
                {
                    Report();
                }

                if (now >= nextSave)
                {
                    Save();
                }
            }

            Save();
            return Interruption;
        }
        catch (OperationCanceledException) when (Stop.IsCancellationRequested)
        {
            return Interruption;
        }
        catch (BudgetSpentException)
        {
            return Ending.BudgetSpent;
        }

        void Report()
        {
            progress?.Report(stepper.Progress);
            nextReport = now + 0.1;
        }

        void Save()
        {
            double seconds = now;
            checkpointing?.Save?.Invoke(Archive.Save(fingerprint, archive =>
                {
                    archive.Transfer(ref seconds);
                    stepper.Transfer(archive);
                }), stepper.Progress.Fraction);
            now = Seconds;
            nextSave =
                now + (interval == 0 ? 0 : Math.Max(interval, Math.Min(SavingShare * (now - seconds), 150 * interval)));
        }
    }

    public void Dispose() => deadline?.Dispose();

    private static CancellationTokenSource? Deadline(TimeSpan? limit, CancellationToken cancellation)
    {
        if (limit is not { TotalDays: < 45 } span)
        {
            return null;
        }

        var source = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        source.CancelAfter(span);
        return source;
    }
}
