using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Kkt;
using Equilibria.Kkt.Leaders;
using Equilibria.Runtime;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Proves a leader's optimum by branching on the followers' complementarities, depth first (Bard and Moore 1990). A
/// node fixes the sides of some and relaxes the rest, which leaves a convex program. Its verified solution bounds all
/// of its pieces, and it is dropped only on that bound or on a certificate of infeasibility.
/// </summary>
internal sealed class BranchAndBound : GlobalSearch
{
    /// <summary>Beyond this, the tree is seldom small enough.</summary>
    private const int MostComplementarities = 64;

    /// <summary>A node takes about a millisecond, so this is about a minute.</summary>
    private const int MostNodes = 50_000;

    /// <summary>
    /// A node's solution whose scaled residuals are all below this is taken for an equilibrium, and searched from.
    /// </summary>
    private const double NearlyComplementary = 1e-6;

    /// <summary>The sides of the nodes that are still to be solved, end to end, with the next one last.</summary>
    private readonly List<Side> waiting = [];
    private int nodes;

    /// <summary>Whether some piece could be neither solved nor shown to be empty.</summary>
    private bool hasDoubt;

    public BranchAndBound(LeaderProblem leader, double[] origin, LeaderPoint? best)
        : base(leader, origin, best) => waiting.AddRange(Indices.Select(Pairs.Length, _ => Side.Open));

    public override bool IsExhaustive => !hasDoubt && waiting.Count == 0;

    private int[] Pairs => Leader.Followers.Pairs;

    /// <summary>
    /// Whether the followers' conditions are linear and few, and the rest of the leader's problem is proved convex.
    /// </summary>
    public static bool Applies(LeaderProblem leader, double[] origin)
    {
        if (leader.Followers.Pairs.Length > MostComplementarities || leader.Program.HasRandomConstraints)
        {
            return false;
        }

        leader.Program.Restrict(Indices.Select(leader.Followers.Size, _ => Side.Open), origin);
        var root = leader.Program.AsProblem();
        var system = new KktSystem(root, leader.Followers.Run.Pool);
        return root.Structure.HasConvexConstraints
            && (
                root.Structure.HasConvexCosts
                || OwnHessians.ConvexBlocks(system, system.Linearize(system.Extend(root.Start))) is not null
            );
    }

    /// <summary>
    /// Solves a leader's program under its present bounds, with a certificate where it has no solution.
    /// </summary>
    public static Finding Solve(LeaderProblem leader)
    {
        var run = leader.Followers.Run;
        var inner = run.Within(leader.Program.AsProblem());
        var method = new OneStageMethod(inner, isReference: true);
        while (method.Step()) { }

        run.Counter.Spend(inner.Evaluations);
        return method.Conclude(Ending.Finished);
    }

    public override bool Step()
    {
        Side[] node = [.. waiting[^Pairs.Length..]];
        var sides = new Side[Leader.Followers.Size];
        for (int k = 0; k < node.Length; k++)
        {
            sides[Pairs[k]] = node[k];
        }

        Leader.Program.Restrict(sides, Origin);
        var finding = Solve(Leader);
        var children = finding.Status == SolveStatus.Infeasible ? [] : Examine(node, finding);
        waiting.RemoveRange(waiting.Count - node.Length, node.Length);
        children.ForEach(waiting.AddRange);
        return waiting.Count > 0 && Unbounded is null && ++nodes < MostNodes;
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("waiting", waiting);
        archive.Transfer("nodes", ref nodes);
        archive.Transfer("has doubt", ref hasDoubt);
    }

    /// <summary>The node's children, with the most promising last.</summary>
    private List<Side[]> Examine(Side[] node, Finding finding)
    {
        double[] z = finding.Point[..Leader.Followers.Size];
        int[] open = Indices.Where(node.Length, k => node[k] == Side.Open);
        var bound = finding.IsVerified && Leader.At(z) is { } relaxed ? relaxed with { Violation = 0 } : null;
        if (IsDominated(bound))
        {
            return [];
        }

        var at = Leader.Followers.SidesAt(z);
        if (bound is not null && Array.TrueForAll(open, k => at.Residuals[Pairs[k]] < NearlyComplementary))
        {
            var start = open.Length == 0 ? Leader.At(z) : Leader.Try(z);
            Offer(start is null ? null : PieceSearch.From(Leader, start));
            if (IsDominated(bound))
            {
                return [];
            }
        }

        if (open.Length == 0)
        {
            Unbounded = finding.Status == SolveStatus.Diverged ? finding.Message : null;
            hasDoubt = true;
            return [];
        }

        int branch = open[Indices.LargestFirst(open.Length, k => at.Residuals[Pairs[open[k]]])[0]];
        return Children(node, branch, at.Sides[Pairs[branch]]);
    }

    private bool IsDominated(LeaderPoint? bound) =>
        bound is not null && Best is { IsFeasible: true } && !bound.IsBetterThan(Best, LeaderPoint.Inexactness);

    private List<Side[]> Children(Side[] node, int branch, Side nearest)
    {
        int i = Pairs[branch];
        List<Side> sides = [Side.Between];
        sides.AddRange(double.IsFinite(Leader.Followers.Lower[i]) ? [Side.Lower] : []);
        sides.AddRange(double.IsFinite(Leader.Followers.Upper[i]) ? [Side.Upper] : []);
        if (sides.Remove(nearest))
        {
            sides.Add(nearest);
        }

        return sides.ConvertAll(side => Indices.Select(node.Length, k => k == branch ? side : node[k]));
    }
}
