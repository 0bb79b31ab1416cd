using System.ComponentModel;
using System.Diagnostics;
using Equilibria.Worker.Kinds;
using static System.FormattableString;

namespace Equilibria.Worker.Isolation;

/// <summary>Work in a child process, as the worker sees it. <see cref="JobProcess"/> is the other side.</summary>
internal sealed class ProcessComputation : IComputation
{
    /// <summary>A process that a signal ends has that signal's number added to this as its exit code.</summary>
    private const int SignalBase = 128;

    private const int KillSignal = 9;

    /// <summary>How much is kept of what a process says as it dies.</summary>
    private const int LongestTrace = 4000;

    private static readonly TimeSpan TimeToDie = TimeSpan.FromSeconds(0.5);

    private readonly Process process;
    private readonly ChildProtocol wire;
    private readonly Task<string> lastWords;
    private volatile bool hasWork;

    /// <exception cref="Win32Exception">The process cannot be started.</exception>
    public ProcessComputation(string[] command, Work work, long? memoryLimit, Action<byte[], double> save)
    {
        process = Process.Start(StartInfo(command, memoryLimit))!;
        wire = new ChildProtocol(process.StandardOutput.BaseStream, process.StandardInput.BaseStream);
        var errors = process.StandardError;
        lastWords = BackgroundThread.Run(() => ReadStart(errors));
        Outcome = BackgroundThread.Run(() => Converse(work, save));
    }

    public Task<Outcome> Outcome { get; }

    public long ResidentBytes
    {
        get
        {
            try
            {
                process.Refresh();
                return process.WorkingSet64;
            }
            catch (Exception error) when (error is InvalidOperationException or Win32Exception)
            {
                // It has just ended.
                return 0;
            }
        }
    }

    public void AskToStop()
    {
        if (hasWork)
        {
            WhileItLives(wire.WriteStop);
        }
        else
        {
            process.Kill();
        }
    }

    public void Dispose()
    {
        process.Kill();
        // Its memory must be free before its slot is.
        process.WaitForExit(TimeToDie);
        Task.WhenAll(Outcome, lastWords).ContinueWith(_ => Close(), TaskScheduler.Default);
    }

    /// <summary>The child gets neither the store's password nor the key.</summary>
    private static ProcessStartInfo StartInfo(string[] command, long? memoryLimit)
    {
        var info = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (string name in info.Environment.Keys.Where(IsSetting).ToList())
        {
            info.Environment.Remove(name);
        }

        // A process that is killed would leave its debugger's sockets behind.
        info.Environment["DOTNET_EnableDiagnostics"] = "0";
        if (memoryLimit is { } bytes)
        {
            info.Environment["DOTNET_GCHeapHardLimit"] = Invariant($"{bytes:X}");
        }

        return info;

        static bool IsSetting(string name) =>
            name.StartsWith(WorkerOptions.Section, StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>The rest is read too, so that the process never waits on a full pipe.</summary>
    private static string ReadStart(StreamReader errors)
    {
        var start = new char[LongestTrace];
        int length = errors.ReadBlock(start);
        errors.BaseStream.CopyTo(Stream.Null);
        return new string(start, 0, length).Trim();
    }

    private static void WhileItLives(Action write)
    {
        try
        {
            write();
        }
        catch (IOException)
        {
            // Its answer, or the lack of one, says why it ended.
        }
    }

    private Outcome Converse(Work work, Action<byte[], double> save)
    {
        try
        {
            WhileItLives(() => wire.WriteWork(work));
            hasWork = true;
            return wire.ReadOutcome(save);
        }
        catch (IOException)
        {
            return Death();
        }
        catch (Exception error)
        {
            return Isolation.Outcome.Of(error);
        }
    }

    private Outcome Death()
    {
        process.WaitForExit();
        string trace = lastWords.Result;
        string how = process.ExitCode switch
        {
            SignalBase + KillSignal => "was killed, as when the machine is out of memory",
            > SignalBase => Invariant($"ended on signal {process.ExitCode - SignalBase}"),
            _ => Invariant($"ended with exit code {process.ExitCode}"),
        };
        string firstLine = trace.Split('\n')[0];
        string cause = firstLine == "" ? $"its process {how}" : $"its process {how}: {firstLine}";

        // The runtime says this when it has no memory left even to throw.
        bool isOutOfMemory = trace.StartsWith("Out of memory", StringComparison.Ordinal);
        return new(isOutOfMemory ? Verdict.OutOfMemory : Verdict.Crashed, cause) { Trace = trace };
    }

    private void Close()
    {
        WhileItLives(wire.Dispose);
        process.StandardError.Dispose();
        process.Dispose();
    }
}
