using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation;

/// <summary>
/// Reformulates the kinks that are left in the KKT conditions, convex or not, as complementarity. A maximum or minimum
/// with a constant is an unknown p with that bound, whose row is p − value. A step in a derivative is an unknown θ in
/// [0, 1] whose row is −gap, so that on the kink any element of Clarke's generalized gradient will do.
/// </summary>
internal sealed class KinkVariables(Graph graph, int firstUnknown)
{
    private readonly Dictionary<Key, int> unknowns = [];

    /// <summary>The new unknowns, in order.</summary>
    public List<KinkVariable> All { get; } = [];

    /// <summary>The rows without kinks. Rows that are reformulated later share the unknowns of those before.</summary>
    public int[] Reformulate(int[] rows) => Rewriter.Apply(graph, rows, Replace);

    private int Replace(int node, int[] image)
    {
        var n = graph[node];
        bool isKink = n.Needs == Needs.Point && n.Op is Op.Max or Op.Min or Op.Abs or Op.Step;
        if (!isKink || IsNormGuard(n))
        {
            return Graph.None;
        }

        var key = new Key(n.Op, n.A, n.B);
        if (!unknowns.TryGetValue(key, out int reformulated))
        {
            reformulated = n.Op == Op.Step ? Side(node, graph.Subtract(image[n.A], image[n.B])) : Value(n, image);
            unknowns[key] = reformulated;
        }

        return reformulated;
    }

    private bool IsNormGuard(Graph.Node n) => graph.IsConstant(n.A) && graph.Value(n.A) == Calculus.LeastNorm;

    /// <summary>A constant operand is the first.</summary>
    private int Value(Graph.Node n, int[] image)
    {
        if (n.Op == Op.Abs)
        {
            return graph.Subtract(
                CutOff(Op.Max, Graph.Zero, n.A, image[n.A]),
                CutOff(Op.Min, Graph.Zero, n.A, image[n.A])
            );
        }

        if (graph.IsConstant(n.A))
        {
            return CutOff(n.Op, n.A, n.B, image[n.B]);
        }

        int beyond = CutOff(n.Op, Graph.Zero, graph.Subtract(n.B, n.A), graph.Subtract(image[n.B], image[n.A]));
        return graph.Add(image[n.A], beyond);
    }

    /// <summary>
    /// The maximum or minimum of a constant and a value, given as it was and as it is with its own kinks reformulated.
    /// </summary>
    private int CutOff(Op op, int limit, int stated, int reformulated)
    {
        int unknown = NextUnknown();
        var bounds =
            op == Op.Max
                ? Interval.All with
                {
                    Low = graph.Value(limit),
                }
                : Interval.All with
                {
                    High = graph.Value(limit),
                };
        All.Add(
            new(
                graph.Subtract(unknown, reformulated),
                graph.Apply(op, limit, stated),
                bounds,
                IsSubgradientWeight: false
            )
        );
        return unknown;
    }

    private int Side(int step, int gap)
    {
        int unknown = NextUnknown();
        All.Add(new(graph.Scale(-1, gap), step, new(0, 1), IsSubgradientWeight: true));
        return unknown;
    }

    private int NextUnknown() => graph.Leaf(Op.Variable, firstUnknown + All.Count);

    /// <summary>
    /// An unknown's row, its value in terms of the earlier unknowns, its bounds, and whether it is a θ.
    /// </summary>
    internal sealed record KinkVariable(int Row, int Value, Interval Bounds, bool IsSubgradientWeight);

    private sealed record Key(Op Op, int A, int B);
}
