using System.Reflection;
using System.Runtime.InteropServices;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Isolation;

/// <summary>
/// The child process that does one check or attempt for the command's worker. It knows no store: its work comes on
/// standard input, and its checkpoints and outcome leave on standard output. It ends when its worker does.
/// </summary>
internal static class JobProcess
{
    public const string Argument = "--job-process";

    /// <summary>
    /// When Linux is out of memory, it is to kill a check first, then an attempt, and the worker last.
    /// </summary>
    private const string KillFirst = "1000";

    private const string KillSecond = "800";

    /// <summary>The command line that starts this program as such a child.</summary>
    public static string[] Command()
    {
        string host = Environment.ProcessPath!;
        bool isRunByDotnet = Path.GetFileNameWithoutExtension(host) == "dotnet";
        return isRunByDotnet ? [host, Assembly.GetEntryAssembly()!.Location, Argument] : [host, Argument];
    }

    public static int Serve()
    {
        // Ctrl-C and a service manager signal every process of the group. The worker says when to stop.
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => signal.Cancel = true);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal => signal.Cancel = true);
        var wire = new ChildProtocol(Console.OpenStandardInput(), Console.OpenStandardOutput());
        Console.SetOut(Console.Error);
        wire.WriteOutcome(Work(wire));
        return 0;
    }

    private static Outcome Work(ChildProtocol wire)
    {
        try
        {
            if (wire.ReadWork() is not { } work)
            {
                return new(Verdict.NotStarted, "the program's files were replaced, so the worker must be restarted");
            }

            OfferToBeKilled(work.IsCheck ? KillFirst : KillSecond);
            return Outcome.Of(work, new JobKinds(), wire.WriteCheckpoint, Listen(wire));
        }
        catch (OutOfMemoryException error)
        {
            return Outcome.Of(error);
        }
    }

    private static CancellationToken Listen(ChildProtocol wire)
    {
        var stop = new CancellationTokenSource();
        BackgroundThread.Run(() =>
        {
            while (wire.ReadStop())
            {
                stop.Cancel();
            }

            Environment.Exit(1);
        });
        return stop.Token;
    }

    private static void OfferToBeKilled(string rank)
    {
        try
        {
            if (OperatingSystem.IsLinux())
            {
                File.WriteAllText("/proc/self/oom_score_adj", rank);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The kernel then goes by size alone.
        }
    }
}
