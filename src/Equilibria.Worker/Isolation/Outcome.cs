using System.Text.Json.Serialization;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Isolation;

internal enum Verdict
{
    /// <summary>The worker could not start the work, through no fault of the job's.</summary>
    NotStarted,
    Done,

    /// <summary>It was asked to stop.</summary>
    Stopped,

    /// <summary>The job has a mistake.</summary>
    Refused,

    /// <summary>It ran into a limit that the operator set, as it would again.</summary>
    PastLimit,
    OutOfMemory,

    /// <summary>It threw or its process died, which may not happen again.</summary>
    Crashed,
}

/// <summary>How a piece of work ended.</summary>
internal sealed record Outcome(Verdict Verdict, string Cause = "")
{
    /// <summary>Of a check that is done.</summary>
    public int Parts { get; init; }

    /// <summary>Of an attempt that is done.</summary>
    [JsonIgnore]
    public JobOutput? Output { get; init; }

    /// <summary>Of a refusal.</summary>
    public InputErrorParts? Mistake { get; init; }

    /// <summary>Of a crash, for the log.</summary>
    public string Trace { get; init; } = "";

    /// <summary>Does the work on this thread. Whatever it throws becomes its outcome.</summary>
    public static Outcome Of(Work work, JobKinds kinds, Action<byte[], double> save, CancellationToken stop)
    {
        try
        {
            using var _ = Cancellation.Watch(stop);
            var done = Perform(work, kinds.Find(work.Kind), save, stop);

            // A run that is cut short returns what it had come to, which is no result.
            stop.ThrowIfCancellationRequested();
            return done;
        }
        catch (Exception) when (stop.IsCancellationRequested)
        {
            return new(Verdict.Stopped);
        }
        catch (Exception error)
        {
            return Of(error);
        }
    }

    public static Outcome Of(Exception error) =>
        error switch
        {
            InputException input => new(Verdict.Refused, input.Message)
            {
                Mistake = new(input.Cause, input.File, input.Line, input.Column),
            },
            _ when error.GetBaseException() is OutOfMemoryException => new(Verdict.OutOfMemory, "it ran out of memory"),
            _ => new(Verdict.Crashed, $"{error.GetType().Name}: {error.Message}") { Trace = error.ToString() },
        };

    private static Outcome Perform(Work work, IJobKind kind, Action<byte[], double> save, CancellationToken stop)
    {
        var files = new JobFiles(work.Files);
        if (work.IsCheck)
        {
            return new(Verdict.Done) { Parts = kind.Check(work.Arguments, files, stop) };
        }

        var checkpointing = new Checkpointing
        {
            Interval = work.CheckpointInterval,
            Resume = work.Resume,
            Save = save,
        };
        return new(Verdict.Done) { Output = kind.Run(new JobContext(work, files, checkpointing, stop)) };
    }
}

/// <summary>The parts of an <see cref="InputException"/> beside its message.</summary>
internal sealed record InputErrorParts(string Cause, string? File, int Line, int Column);
