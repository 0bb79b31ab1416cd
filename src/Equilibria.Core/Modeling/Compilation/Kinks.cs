using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>Which of a model's kinks are smoothed, and how.</summary>
internal enum Smoothing
{
    None,

    /// <summary>Only the kinks that no sampling averages away.</summary>
    Fixed,
    All,

    /// <summary>
    /// All, in the forms of Jalilzadeh et al.: Huber for abs, log-sum-exp for min and max, √(‖·‖² + η²) − η for a norm.
    /// </summary>
    Published,
}

/// <summary>
/// The nodes at which a model is not differentiable: abs, min, max and norms of expressions in the variables. Kink k is
/// smoothed over width k.
/// </summary>
internal sealed class Kinks
{
    private readonly Graph graph;
    private readonly List<int> nodes = [];

    public Kinks(Graph graph, List<int> cone, bool sampled)
    {
        this.graph = graph;
        foreach (int node in cone)
        {
            if (
                graph.Depends(node, Needs.Point)
                && (
                    graph[node].Op is Op.Abs or Op.Max or Op.Min
                    || (graph[node].Op == Op.Sqrt && graph.IsSumOfSquares(graph[node].A))
                )
            )
            {
                nodes.Add(node);
            }
        }

        IsRandom = new bool[Count];
        for (int k = 0; k < Count; k++)
        {
            IsRandom[k] = sampled && graph.Depends(nodes[k], Needs.Sample);
            (AnyRandom, AnyFixed) = (AnyRandom || IsRandom[k], AnyFixed || !IsRandom[k]);
        }
    }

    public int Count => nodes.Count;

    /// <summary>Whether each kink's position is sampled, and so blurred by the expectation.</summary>
    public bool[] IsRandom { get; }

    public bool AnyRandom { get; }

    public bool AnyFixed { get; }

    /// <summary>The simplest smoothing that does the same to this model.</summary>
    public Smoothing Simplify(Smoothing smoothing) =>
        Count == 0 || (smoothing == Smoothing.Fixed && !AnyFixed) ? Smoothing.None
        : smoothing == Smoothing.Fixed && !AnyRandom ? Smoothing.All
        : smoothing;

    /// <summary>For each kink, the quantity that is zero on it.</summary>
    public int[] Gaps()
    {
        var gaps = new int[Count];
        for (int k = 0; k < Count; k++)
        {
            var n = graph[nodes[k]];
            gaps[k] =
                n.Op == Op.Abs ? n.A
                : n.Op == Op.Sqrt ? nodes[k]
                : graph.Subtract(n.A, n.B);
        }

        return gaps;
    }

    public int[] Smooth(int[] roots, Smoothing smoothing)
    {
        if (smoothing == Smoothing.None)
        {
            return roots;
        }

        var image = new int[graph.Count];
        var operands = new List<int>();
        int k = 0;
        foreach (int node in graph.Cone(roots))
        {
            operands.Clear();
            foreach (int operand in graph.Operands(node))
            {
                operands.Add(image[operand]);
            }

            var mapped = CollectionsMarshal.AsSpan(operands);
            while (k < Count && nodes[k] < node)
            {
                k++;
            }

            graph.Origin = graph[node].Origin;
            image[node] =
                k < Count && nodes[k] == node && !(smoothing == Smoothing.Fixed && IsRandom[k])
                    ? Soften(
                        graph[node].Op,
                        mapped[0],
                        mapped[^1],
                        graph.Leaf(Op.Width, k),
                        smoothing == Smoothing.Published
                    )
                : mapped.SequenceEqual(graph.Operands(node)) ? node
                : graph.Like(graph, node, mapped);
        }

        return Array.ConvertAll(roots, root => image[root]);
    }

    private int Soften(Op op, int first, int second, int width, bool published)
    {
        Expr a = new(graph, first),
            b = new(graph, second),
            w = new(graph, width);
        var smooth = (op, published) switch
        {
            (Op.Sqrt, _) => Expr.Sqrt(a + w * w + 1e-300) - (published ? w : 0),
            (Op.Abs, false) => 2 * Expr.Apply(Op.SoftPlus, a, w) - a,
            // A constant operand comes first. Building on the second keeps a distant cap, such as 1e30, from swallowing
            // the other's digits.
            (Op.Max, false) => b + Expr.Apply(Op.SoftPlus, a - b, w),
            (Op.Min, false) => b - Expr.Apply(Op.SoftPlus, b - a, w),
            (Op.Abs, true) => Expr.Pow(Expr.Min(Expr.Abs(a), w), 2) / (2 * w) + Expr.Abs(a) - Expr.Min(Expr.Abs(a), w),
            _ => Expr.Apply(op, a, b) + (op == Op.Max ? w : -w) * Expr.Log(1 + Expr.Exp(-Expr.Abs(a - b) / w)),
        };
        return smooth.NodeIn(graph);
    }
}
