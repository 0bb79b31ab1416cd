namespace Equilibria;

/// <summary>How a run ended.</summary>
public enum SolveStatus
{
    /// <summary>The tolerance was checked on fresh samples and met, and no player was found able to gain.</summary>
    Converged,

    /// <summary>The budget of samples was spent, as asked. No claim is made.</summary>
    Completed,

    /// <summary>A limit or a cancellation came first, or progress stalled. The point is the best so far.</summary>
    Stopped,

    /// <summary>No point meets the constraints.</summary>
    Infeasible,

    /// <summary>A variable grows without limit.</summary>
    Diverged,
}

internal static class SolveStatuses
{
    /// <summary>Whether the run did what it was asked to.</summary>
    public static bool IsAnswer(this SolveStatus status) => status is SolveStatus.Converged or SolveStatus.Completed;

    /// <summary>The status as results spell it.</summary>
    public static string Name(this SolveStatus status) =>
        status switch
        {
            SolveStatus.Converged => "converged",
            SolveStatus.Completed => "completed",
            SolveStatus.Stopped => "stopped",
            SolveStatus.Infeasible => "infeasible",
            _ => "diverged",
        };
}
