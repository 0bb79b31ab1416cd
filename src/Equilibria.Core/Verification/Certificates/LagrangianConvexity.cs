using Equilibria.Kkt;
using Equilibria.Modeling;
using Equilibria.Runtime;
using Equilibria.Verification.Analysis;

namespace Equilibria.Verification.Certificates;

/// <summary>
/// Proves that a weighted sum of constraints Σ λₖgₖ is convex, which a certificate of infeasibility needs.
/// </summary>
internal static class LagrangianConvexity
{
    /// <summary>By the rules of composition, or because its Hessian is constant and semidefinite.</summary>
    public static bool Holds(Problem region, double[] multipliers, ComputePool pool)
    {
        var sum = new Problem(AsCost(region.Model, multipliers));
        if (sum.Structure.HasConvexCosts)
        {
            return true;
        }

        var system = new KktSystem(sum, pool);
        return OwnHessians.ConvexBlocks(system, system.Linearize(system.Extend(sum.Start))) is not null;
    }

    /// <summary>In a graph of its own, with one player who has every variable.</summary>
    private static ModelData AsCost(ModelData model, double[] multipliers)
    {
        var source = model.Graph;
        var target = new Graph { Columns = source.Columns, Places = source.Places };
        int[] leaves = Indices.Select(model.Variables.Length, i => target.Leaf(Op.Variable, i));
        int[] used = Indices.Where(multipliers.Length, k => multipliers[k] != 0);
        int[] excesses;
        lock (source)
        {
            excesses = Rewriter.Apply(
                source,
                target,
                Array.ConvertAll(used, k => model.Constraints[k].Excess),
                (node, _) => source[node].Op == Op.Variable ? leaves[source[node].A] : Graph.None
            );
        }

        int cost = target.Sum(Indices.Select(used.Length, k => target.Scale(multipliers[used[k]], excesses[k])));
        var variables = Indices.Select(leaves.Length, i => model.Variables[i] with { Node = leaves[i], Owner = 0 });
        return new(target, variables, [new("", cost, Maximizes: false)], [], [], model.Sources);
    }
}
