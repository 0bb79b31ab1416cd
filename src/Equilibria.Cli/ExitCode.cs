namespace Equilibria.Cli;

internal static class ExitCode
{
    public const int Done = 0,
        BadInput = 2,
        NoAnswer = 3,
        Interrupted = 130;

    public static int Of(string status, CancellationToken interrupt) =>
        interrupt.IsCancellationRequested ? Interrupted
        : status is "converged" or "completed" ? Done
        : NoAnswer;
}
