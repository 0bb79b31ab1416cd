using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Kkt.Leaders;

/// <summary>
/// States a leader's problem with the followers' conditions as its constraints: minimize f(z) subject to the leader's
/// own constraints and F(z) = w. With wᵢ complementary to zᵢ it is a mathematical program with complementarity
/// constraints (Luo, Pang and Ralph 1996). That is left to the bounds of z and w.
/// </summary>
internal static class MpccModel
{
    /// <summary>
    /// Its variables are the followers' unknowns, and then a w for each of their pairs. Its constraints begin with the
    /// leader's.
    /// </summary>
    public static ModelData Of(Followers followers, PlayerData leader, ConstraintData[] constraints)
    {
        var (model, layout) = (followers.Model, followers.System.Conditions.Layout);
        var target = new Graph { Columns = model.Graph.Columns, Places = model.Graph.Places };
        int[] leaves = Indices.Select(followers.Size + followers.Pairs.Length, i => target.Leaf(Op.Variable, i));
        var draws = new Dictionary<int, int>();

        int[] stated = Copy(
            model.Graph,
            [leader.Cost, .. Array.ConvertAll(constraints, constraint => constraint.Excess)],
            []
        );
        int[] rows = Copy(layout.Graph, layout.Rows, Moments(followers));
        List<VariableData> variables =
        [
            .. Indices.Select(followers.Size, i =>
                Variable(i, layout.NameAt(i), followers.Lower[i], followers.Upper[i])
            ),
        ];
        foreach (int i in followers.Pairs)
        {
            rows[i] = target.Subtract(rows[i], leaves[variables.Count]);
            double lower = double.IsFinite(followers.Upper[i]) ? double.NegativeInfinity : 0;
            double upper = double.IsFinite(followers.Lower[i]) ? double.PositiveInfinity : 0;
            variables.Add(Variable(variables.Count, $"the condition of {layout.NameAt(i)}", lower, upper));
        }

        ConstraintData[] all =
        [
            .. Indices.Select(constraints.Length, k => constraints[k] with { Excess = stated[1 + k], Owner = 0 }),
            .. Array.ConvertAll(followers.Conditioned, i => new ConstraintData(
                $"the condition of {layout.NameAt(i)}",
                rows[i],
                IsEquality: true,
                Owner: 0,
                Graph.None
            )),
        ];
        return new(target, [.. variables], [new(leader.Name, stated[0], leader.Maximizes)], all, [], model.Sources)
        {
            IsSampleAverage = true,
        };

        VariableData Variable(int i, string name, double lower, double upper) =>
            new(name, leaves[i], lower, upper, Start: double.NaN, Owner: 0, Map: Graph.None, Origin: Graph.None);

        int[] Copy(Graph source, int[] roots, Dictionary<int, double> known) =>
            Rewriter.Apply(source, target, roots, (node, _) => source[node] switch
                {
                    { Op: Op.Variable, A: int i } => leaves[i],
                    { Op: Op.Draw, A: int law } => Draw(law),
                    { Op: Op.Mean } when known.TryGetValue(node, out double value) => target.Constant(value),
                    _ => Graph.None,
                });

        // A law must have one leaf, whichever graph it comes from.
        int Draw(int law) => draws.TryGetValue(law, out int leaf) ? leaf : draws[law] = target.Leaf(Op.Draw, law);
    }

    /// <summary>The value of each mean in the followers' rows that holds no unknown.</summary>
    private static Dictionary<int, double> Moments(Followers followers)
    {
        var layout = followers.System.Conditions.Layout;
        var graph = layout.Graph;
        int[] means =
        [
            .. graph.Cone(layout.Rows).FindAll(node => graph[node].Op == Op.Mean && !graph.Depends(node, Needs.Pass)),
        ];
        var values = new double[means.Length];
        var program = new MeanProgram(layout.Model with { Graph = graph }, means);
        new MeanEvaluator(program, followers.Run.Pool).Evaluate(followers.System.Samples, [], [], [], values);
        var moments = new Dictionary<int, double>();
        for (int k = 0; k < means.Length; k++)
        {
            moments[means[k]] = values[k];
        }

        return moments;
    }
}
