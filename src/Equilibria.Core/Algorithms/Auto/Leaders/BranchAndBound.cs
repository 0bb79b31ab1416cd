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

    /// <summary>A node of that size takes a few milliseconds, so this is a few minutes.</summary>
    private const int MostNodes = 50_000;

    /// <summary>
    /// A node's solution whose scaled residuals are all below this is taken for an equilibrium, and searched from.
    /// </summary>
    private const double NearlyComplementary = 1e-6;

    /// <summary>
    /// A local search also starts from one node in this many, since a good point found early prunes the tree.
    /// </summary>
    private const int HeuristicPeriod = 32;

    /// <summary>The sides of the nodes that are still to be solved, end to end, with the next one last.</summary>
    private readonly List<Side> waiting = [];

    /// <summary>For each of them, the pair that its parent branched on, and the parent's bound.</summary>
    private readonly List<int> branches = [-1];
    private readonly List<double> parentBounds = [double.NegativeInfinity];
    private readonly Pseudocosts pseudocosts;
    private int nodes;

    /// <summary>Whether some piece could be neither solved nor shown to be empty.</summary>
    private bool hasDoubt;

    public BranchAndBound(LeaderProblem leader, double[] origin, LeaderPoint? best)
        : base(leader, origin, best)
    {
        waiting.AddRange(Indices.Select(Pairs.Length, _ => Side.Open));
        pseudocosts = new(Pairs.Length);
    }

    public override bool IsExhaustive => !hasDoubt && branches.Count == 0;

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

        leader.Program.Relax(origin);
        var root = leader.Program.AsProblem();
        var system = new KktSystem(root, leader.Followers.Run.Pool);
        return OwnHessians.ProveConvex(root, system, system.Extend(root.Start));
    }

    /// <summary>
    /// Solves a leader's program under its present bounds, with a certificate where it has no solution.
    /// </summary>
    public static Finding Solve(LeaderProblem leader)
    {
        var run = leader.Followers.Run;
        var inner = run.Within(leader.Program.AsProblem());
        var method = new OneStageMethod(inner, isReference: true);
        try
        {
            while (method.Step()) { }

            return method.Conclude(Ending.Finished);
        }
        catch (InputException)
        {
            // A piece may fix a variable where its row is undefined. That is no mistake in the model.
            return new(SolveStatus.Stopped, inner.Start);
        }
        finally
        {
            run.Counter.Spend(inner.Evaluations);
        }
    }

    public override bool Step()
    {
        Side[] node = [.. waiting[^Pairs.Length..]];
        var (branch, parentBound) = (branches[^1], parentBounds[^1]);
        waiting.RemoveRange(waiting.Count - node.Length, node.Length);
        branches.RemoveAt(branches.Count - 1);
        parentBounds.RemoveAt(parentBounds.Count - 1);
        if (!IsDominated(parentBound))
        {
            double bound = Examine(node);
            if (Best is { IsFeasible: true } && !IsDominated(parentBound) && double.IsFinite(parentBound))
            {
                pseudocosts.Record(
                    branch,
                    node[branch],
                    Math.Clamp((bound - parentBound) / (Best.Cost - parentBound), 0, 1)
                );
            }
        }

        return branches.Count > 0 && Unbounded is null && ++nodes < MostNodes;
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("waiting", waiting);
        archive.Transfer("branches", branches);
        archive.Transfer("parent bounds", parentBounds);
        archive.Section("pseudocosts", pseudocosts.Transfer);
        archive.Transfer("nodes", ref nodes);
        archive.Transfer("has doubt", ref hasDoubt);
    }

    /// <summary>
    /// Solves a node, and branches unless that settles it. Returns its bound: ∞ if it is empty, and −∞ if none is
    /// known.
    /// </summary>
    private double Examine(Side[] node)
    {
        var sides = new Side[Leader.Followers.Size];
        for (int k = 0; k < node.Length; k++)
        {
            sides[Pairs[k]] = node[k];
        }

        Leader.Program.Restrict(sides, Origin);
        var finding = Solve(Leader);
        if (finding.Status == SolveStatus.Infeasible)
        {
            return double.PositiveInfinity;
        }

        double bound = finding.IsVerified ? finding.Outcomes![0].Value : double.NegativeInfinity;
        if (IsDominated(bound))
        {
            return bound;
        }

        double[] z = finding.Point[..Leader.Followers.Size];
        var at = Leader.Followers.SidesAt(z);
        int[] open = Indices.Where(node.Length, k => node[k] == Side.Open);
        int[] violated = Array.FindAll(open, k => at.Residuals[Pairs[k]] >= NearlyComplementary);
        if (finding.IsVerified && (violated.Length == 0 || nodes % HeuristicPeriod == 0))
        {
            var start = open.Length == 0 ? Leader.At(z) : Leader.Try(z);
            Offer(start is null ? null : PieceSearch.From(Leader, start));
        }

        if (IsDominated(bound))
        {
            return bound;
        }

        if (open.Length == 0)
        {
            Unbounded = finding.Status == SolveStatus.Diverged ? finding.Message : null;
            hasDoubt = true;
            return bound;
        }

        int[] candidates = violated.Length > 0 ? violated : open;
        int[] order = Indices.LargestFirst(candidates.Length, k =>
            pseudocosts.Score(candidates[k]) * at.Residuals[Pairs[candidates[k]]]
        );
        int branch = candidates[order[0]];
        Branch(node, branch, at.Sides[Pairs[branch]], bound);
        return bound;
    }

    private bool IsDominated(double bound) =>
        Best is { IsFeasible: true } && bound >= Best.Cost - LeaderPoint.Inexactness * Best.Size;

    /// <summary>The child on the side that the node's solution is nearest to is solved first.</summary>
    private void Branch(Side[] node, int branch, Side nearest, double bound)
    {
        int i = Pairs[branch];
        List<Side> sides = [Side.Between];
        sides.AddRange(double.IsFinite(Leader.Followers.Lower[i]) ? [Side.Lower] : []);
        sides.AddRange(double.IsFinite(Leader.Followers.Upper[i]) ? [Side.Upper] : []);
        if (sides.Remove(nearest))
        {
            sides.Add(nearest);
        }

        foreach (var side in sides)
        {
            waiting.AddRange(Indices.Select(node.Length, k => k == branch ? side : node[k]));
            branches.Add(branch);
            parentBounds.Add(bound);
        }
    }
}
