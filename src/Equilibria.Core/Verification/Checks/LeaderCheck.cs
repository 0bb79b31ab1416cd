using Equilibria.Kkt.Leaders;
using Equilibria.Problems;
using Equilibria.Verification.Leaders;
using static System.FormattableString;

namespace Equilibria.Verification.Checks;

/// <summary>What a method says of one leader at its point.</summary>
/// <param name="Leader">The leader.</param>
/// <param name="Stationary">
/// A KKT point of its problem on a piece that holds the point, with no better one found on the neighbouring pieces;
/// null if there is none.
/// </param>
/// <param name="Better">A better response that the method knows of, or null.</param>
internal sealed record LeaderClaim(LeaderProblem Leader, PieceSolution? Stationary, double[]? Better);

/// <summary>
/// The number of leaders whose decisions are not shown to be their best. A leader passes if it meets its constraints,
/// gains neither by <see cref="Deviations"/> nor by another equilibrium of the followers, and is at a verified KKT
/// point of its piece.
/// </summary>
internal static class LeaderCheck
{
    /// <summary>The run is that of the followers.</summary>
    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        if (verdict.Candidate is not { Leaders: [var first, ..] claims, Solution.Entries: var z })
        {
            return null;
        }

        var followers = first.Leader.Followers;
        var others = verdict.Candidate.SeeksOtherResponses ? OtherResponses.Find(followers, z) : [];
        var complaints = new List<string>();
        foreach (var claim in claims)
        {
            if (Judge(claim, z, others, verdict) is { } complaint)
            {
                // A leader who can gain explains the most, so that comes first.
                complaints.Insert(verdict.LeaderRegrets[^1] > 0 ? 0 : complaints.Count, complaint);
            }
        }

        foreach (double[] other in verdict.DependsOnSelection ? [] : others)
        {
            verdict.Undetermined.UnionWith(OtherResponses.Differing(followers, z, other));
        }

        followers.Hold(z);
        return new("leaders who can do better", complaints.Count, 0, () => complaints[0]);
    }

    private static string? Judge(LeaderClaim claim, double[] z, List<double[]> others, Verdict verdict)
    {
        var leader = claim.Leader;
        if (leader.At(z) is not { IsFeasible: true } at)
        {
            verdict.LeaderRegrets.Add(double.NaN);
            return $"the constraints of the leader {leader.Name} are not met";
        }

        var deviations = new Deviations(leader, at);
        verdict.Undetermined.UnionWith(deviations.Undetermined);
        var best = deviations.Best;
        foreach (double[]? point in (double[]?[])[claim.Better, claim.Stationary?.Point, .. others])
        {
            best = point is not null && leader.At(point) is { } found && found.IsBetterThan(best) ? found : best;
        }

        bool gains = best.IsBetterThan(at, LeaderPoint.Inexactness);
        verdict.LeaderRegrets.Add(gains ? at.Cost - best.Cost : 0);
        if (gains)
        {
            verdict.BetterResponses ??= best.Point;
            return Invariant($"this is no equilibrium: the leader {leader.Name} gains {at.Cost - best.Cost:G3} ")
                + $"by moving to {Diagnosis.Point(leader.Followers.Run.Problem, best.Point, [.. leader.Decisions])}";
        }

        WarnOfChoice(leader, at, others, verdict);
        string? fault = claim.Stationary is { } solution
            ? FaultOf(leader, solution)
            : "Newton's method found no KKT point there";
        return fault is null
            ? null
            : $"no deviation of the leader {leader.Name} was seen to gain, but its decision is not shown to be a local optimum: {fault}";
    }

    private static string? FaultOf(LeaderProblem leader, PieceSolution solution)
    {
        var program = leader.Program;
        program.Restrict(solution.Piece, solution.Point);
        var point = new OneStagePoint(
            program.Run,
            solution.Entries,
            program.System.Samples,
            [.. program.System.Widths.Current]
        );
        return Verifier.Verify(program.Run, new Candidate { Solution = point }).Refusal;
    }

    private static void WarnOfChoice(LeaderProblem leader, LeaderPoint at, List<double[]> others, Verdict verdict)
    {
        var worst = at;
        foreach (double[] other in others)
        {
            worst = leader.At(other) is { } found && worst.IsBetterThan(found, LeaderPoint.Inexactness) ? found : worst;
        }

        if (worst != at)
        {
            verdict.DependsOnSelection = true;
            string harm = worst.IsFeasible
                ? Invariant($"it loses {worst.Cost - at.Cost:G3}")
                : "its constraints are not met";
            verdict.Warnings.Add(
                $"the followers have several equilibria under this decision, and the leader {leader.Name} is given the one that it likes best; at another, {harm}"
            );
        }
    }
}
