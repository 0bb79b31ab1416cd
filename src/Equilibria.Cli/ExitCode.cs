namespace Equilibria.Cli;

internal static class ExitCode
{
    public const int Done = 0;

    /// <summary>What Docker takes for a failed health check.</summary>
    public const int Unhealthy = 1;

    public const int BadInput = 2;
    public const int NoAnswer = 3;
    public const int Interrupted = 130;

    public static int Of(SolveStatus status, CancellationToken interrupt)
    {
        if (interrupt.IsCancellationRequested)
        {
            return Interrupted;
        }

        return status.IsAnswer() ? Done : NoAnswer;
    }
}
