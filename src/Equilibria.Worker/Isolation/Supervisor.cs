using System.ComponentModel;
using System.Diagnostics;
using Equilibria.Worker.Kinds;
using static System.FormattableString;

namespace Equilibria.Worker.Isolation;

/// <summary>Does checks and attempts, each under the operator's limits on time and memory.</summary>
internal sealed class Supervisor(JobKinds kinds, WorkerOptions options)
{
    /// <summary>What a process holds beside its heap: the runtime, the code and the stacks.</summary>
    private const long RuntimeBytes = 200 << 20;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    /// <summary>The time that work has to save a checkpoint once it is asked to stop.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(0.8);

    /// <summary>Returns soon after a stop, whatever the work does, and never throws.</summary>
    public Outcome Run(Work work, Action<byte[], double> save, CancellationToken stop)
    {
        try
        {
            using IComputation computation = options.JobCommand is { } command
                ? new ProcessComputation(command, work, options.MaxJobMemoryBytes, save)
                : new ThreadComputation(work, kinds, save);
            if (Watch(computation, work, stop) is not { } cutShort)
            {
                return Judge(computation.Outcome.GetAwaiter().GetResult(), stop);
            }

            computation.AskToStop();
            computation.Outcome.Wait(Grace, CancellationToken.None);
            return cutShort;
        }
        catch (Win32Exception error)
        {
            return new(Verdict.NotStarted, error.Message);
        }
        catch (Exception error)
        {
            return Outcome.Of(error);
        }
    }

    /// <summary>Why the work must be cut short; null if it ends by itself.</summary>
    private Outcome? Watch(IComputation computation, Work work, CancellationToken stop)
    {
        var (timeLimit, setting) = work.IsCheck
            ? (options.MaxCheckTime, nameof(options.MaxCheckTime))
            : (options.MaxJobTime, nameof(options.MaxJobTime));
        var clock = Stopwatch.StartNew();
        while (!computation.Outcome.Wait(Poll, CancellationToken.None))
        {
            if (stop.IsCancellationRequested)
            {
                return new(Verdict.Stopped);
            }

            if (clock.Elapsed > timeLimit)
            {
                return PastLimit(
                    Invariant($"it took longer than the time limit of {timeLimit?.TotalSeconds:G6} s"),
                    setting
                );
            }

            if (options.MaxJobMemoryBytes is { } most && computation.ResidentBytes - RuntimeBytes > most)
            {
                return PastMemory(most);
            }
        }

        return null;
    }

    /// <summary>The signal that stops the worker may have ended a child that was only just starting.</summary>
    private Outcome Judge(Outcome outcome, CancellationToken stop) =>
        outcome.Verdict switch
        {
            Verdict.Crashed when stop.IsCancellationRequested => new(Verdict.Stopped),
            Verdict.OutOfMemory when options is { JobCommand: not null, MaxJobMemoryBytes: { } most } => PastMemory(
                most
            ),
            _ => outcome,
        };

    private static Outcome PastMemory(long bytes) =>
        PastLimit(
            Invariant($"it needs more than the memory limit of {bytes >> 20:N0} MB"),
            nameof(WorkerOptions.MaxJobMemoryBytes)
        );

    private static Outcome PastLimit(string cause, string setting) =>
        new(Verdict.PastLimit, $"{cause} ({WorkerOptions.Section}__{setting})");
}
