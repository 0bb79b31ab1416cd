using Equilibria.Problems;
using Equilibria.Running;
using static System.FormattableString;

namespace Equilibria.Certificates;

/// <summary>
/// The checks that the equilibrium conditions alone cannot make: that no player gains by leaving, and that the map is
/// monotone.
/// </summary>
internal static class Certificate
{
    /// <summary>
    /// Adds regrets and warnings, and withdraws "converged" if a player can gain. Returns the point that such players
    /// would move to, or null.
    /// </summary>
    /// <param name="run">The run.</param>
    /// <param name="finding">What it found.</param>
    /// <param name="error">
    /// How far, relatively, the point may be from the equilibrium. Gains that this explains do not count against it.
    /// </param>
    public static double[]? Examine(Run run, Finding finding, double error)
    {
        var problem = run.Problem;
        double[] x = finding.Point[..problem.Dimension];
        if (Monotonicity.Violation(run, x) is { } warning)
        {
            finding.Warnings.Add(warning);
        }

        if (problem.Model.Players.Length == 0 || finding.Scales is null)
        {
            return null;
        }

        var search = new BestResponses(run, x, finding.Scales, error);
        finding.Regrets = search.Regrets;
        if (search.Unexamined > 0)
        {
            finding.Warnings.Add(
                Invariant(
                    $"the players are so entangled that best responses were sought for only {search.Regrets.Length - search.Unexamined} of the {search.Regrets.Length}"
                )
            );
        }

        if (search.Gainers.Count == 0 || finding.HalfWidths is null)
        {
            return null;
        }

        int first = search.Gainers[0];
        var own = Enumerable.Range(0, x.Length).Where(i => problem.Model.Variables[i].Owner == first).ToList();
        string complaint = Invariant(
            $"this is a stationary point, but not an equilibrium: {problem.Model.Players[first].Name} gains {search.Regrets[first]:G3} by moving to {Diagnosis.Point(problem, search.Moves, own)}, so its objective is not convex"
        );
        finding.Doubt();
        if (finding.Status == SolveStatus.Completed)
        {
            finding.Warnings.Add(complaint);
        }
        else
        {
            (finding.Status, finding.Message) = (SolveStatus.Stopped, complaint);
        }

        foreach (int i in own)
        {
            x[i] = search.Moves[i];
        }

        return x;
    }
}
