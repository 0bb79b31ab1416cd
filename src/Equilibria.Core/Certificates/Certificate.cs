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
    /// <summary>However rough a point is, no more than this relative error may explain away a player's gain.</summary>
    public const double LargestExcuse = 0.1;

    private const int FewPlayers = 3;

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
        bool isMonotone = problem.IsGradient && finding.IsConvex;
        if (!isMonotone && Monotonicity.Violation(run, x) is { } warning)
        {
            finding.Warnings.Add(warning);
        }

        int players = problem.Model.Players.Length;
        if (players == 0 || finding.Scales is null || finding.Regrets is not null)
        {
            return null;
        }

        var responses = new BestResponses(run, x, finding.Scales, Math.Min(LargestExcuse, error), finding.IsConvex);
        finding.Regrets = responses.Regrets;
        if (responses.Examined < players)
        {
            finding.Warnings.Add(
                "the players are so entangled that best responses were "
                    + Invariant($"sought for only {responses.Examined} of the {players}")
            );
        }

        if (responses.Gainers is not [int gainer, ..] || finding.HalfWidths is null)
        {
            return null;
        }

        var own = Enumerable.Range(0, x.Length).Where(i => problem.Model.Variables[i].Owner == gainer).ToList();
        string name = problem.Model.Players[gainer].Name;
        string move = Diagnosis.Point(problem, responses.Moves, own);
        finding.Withdraw(
            "this is a stationary point, but not an equilibrium: "
                + Invariant($"{name} gains {responses.Regrets[gainer]:G3} by moving to {move}, ")
                + "so its objective is not convex"
        );

        // A few players who all move at once may only swap places. Very many would each need a restart.
        var movers = responses.Gainers.Count > FewPlayers ? responses.Gainers.ToHashSet() : [gainer];
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = movers.Contains(problem.Model.Variables[i].Owner) ? responses.Moves[i] : x[i];
        }

        return x;
    }
}
