using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.BestResponse;
using static System.FormattableString;

namespace Equilibria.Verification.Checks;

/// <summary>
/// The number of players who gain by a move that a search finds. The KKT conditions cannot show that where a player's
/// problem is not convex.
/// </summary>
internal static class BestResponseCheck
{
    /// <summary>However rough a point is, no more than this relative error may explain away a player's gain.</summary>
    private const double LargestExcuse = 0.1;

    private const int FewPlayers = 3;

    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        var problem = run.Problem;
        var candidate = verdict.Candidate;
        int players = problem.Model.Players.Length;
        if (!candidate.SearchesResponses || players == 0)
        {
            return null;
        }

        double[] x = candidate.Variables ?? candidate.Solution!.Entries[..problem.Dimension];
        double error = candidate.Error is { } known
            ? Math.Max(known.Value, SolverSettings.ExactTolerance)
            : run.Tolerance;
        var responses = new BestResponses(
            run,
            x,
            Math.Min(LargestExcuse, error),
            candidate.IsConvex,
            candidate.LeastSearchSamples
        );
        verdict.Regrets = responses.Regrets;
        verdict.RegretBounds = responses.Bounds;
        if (responses.Examined < players)
        {
            verdict.Warnings.Add(
                "the players' objectives share so many terms that best responses were "
                    + Invariant($"sought for only {responses.Examined} of the {players}")
            );
        }

        // A point whose error is not known makes no claim that a gain could refute.
        if (!double.IsFinite(error))
        {
            return null;
        }

        verdict.BetterResponses = responses.Gainers.Count > 0 ? AfterMoves(problem, x, responses) : null;
        return new("players who gain by a best response", responses.Gainers.Count, 0, () =>
            Complaint(problem, responses)
        );
    }

    private static string Complaint(Problem problem, BestResponses responses)
    {
        int gainer = responses.Gainers[0];
        int[] own = Indices.Where(problem.Dimension, i => problem.Model.Variables[i].Owner == gainer);
        return "this is a stationary point, but not an equilibrium: "
            + Invariant($"{problem.Model.Players[gainer].Name} gains {responses.Regrets[gainer]:G3} ")
            + $"by moving to {Diagnosis.Point(problem, responses.Moves, [.. own])}";
    }

    /// <summary>A few players who all move at once may only swap places. Very many would each need a restart.</summary>
    private static double[] AfterMoves(Problem problem, double[] x, BestResponses responses)
    {
        var movers = responses.Gainers.Count > FewPlayers ? responses.Gainers.ToHashSet() : [responses.Gainers[0]];
        return Indices.Select(x.Length, i =>
            movers.Contains(problem.Model.Variables[i].Owner) ? responses.Moves[i] : x[i]
        );
    }
}
