namespace Equilibria.Runtime;

/// <summary>Why the loop ended.</summary>
internal enum Ending
{
    Finished,
    BudgetSpent,
    OutOfTime,
    Cancelled,
}

internal static class Endings
{
    public static bool IsInterruption(this Ending ending) => ending is Ending.Cancelled or Ending.OutOfTime;

    /// <summary>Why a run that ended so is short of its tolerance, or of its gap.</summary>
    public static string Explain(this Ending ending, string goal = "tolerance") =>
        ending switch
        {
            Ending.Cancelled => "interrupted; this is the best point so far",
            Ending.OutOfTime => $"the time limit came before the {goal} was met",
            _ => $"the budget of samples was spent before the {goal} was met",
        };
}
