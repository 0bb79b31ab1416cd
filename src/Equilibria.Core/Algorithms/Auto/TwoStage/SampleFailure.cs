using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// What to make of a sample that has no solution. A small one can be unbounded where the expectation is not, so a
/// failure brings a larger one.
/// </summary>
internal static class SampleFailure
{
    public const int Growth = 4;
    public const int Most = 3;

    /// <summary>Scenarios that cannot all be served are in the model too.</summary>
    public static bool MayPass(Finding outcome, int earlierFailures) =>
        outcome.Status != SolveStatus.Infeasible && earlierFailures < Most;

    /// <summary>A sample's ray proves nothing of the draws that it does not hold.</summary>
    public static Finding Final(Finding outcome)
    {
        if (outcome.Status == SolveStatus.Diverged)
        {
            outcome.Status = SolveStatus.Stopped;
            outcome.Message = Invariant(
                $"on a sample of {outcome.ByScenario!.Scenarios.Count:N0} scenarios, {outcome.Message}"
            );
        }

        return outcome;
    }
}
