namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Rewrites E[f] so that as little as possible stays under the expectation. Wherever f is linear in a quantity that
/// depends on the sample alone, that quantity is averaged once: E[(x + w)/d] becomes x·E[1/d] + E[w/d].
/// </summary>
internal sealed class Expectation
{
    /// <summary>
    /// A random factor is spread over at most this many terms, or the graph could grow quadratically.
    /// </summary>
    private const int MostTerms = 32;

    private const int Inseparable = MostTerms + 1;

    /// <summary>This pass recurses, and stops before it could exhaust a thread's stack.</summary>
    private const int MostDepth = 200;

    private readonly Graph graph;

    /// <summary>Into how many products of a random and a fixed factor each node splits.</summary>
    private readonly byte[] terms;

    /// <summary>Each node's mean once it is known, and else 0.</summary>
    private readonly int[] means;

    private readonly Dictionary<Weighted, int> weightedMeans = [];

    private Expectation(Graph graph, int[] roots)
    {
        this.graph = graph;
        means = new int[graph.Count];
        terms = new byte[graph.Count];
        foreach (int node in graph.Cone(roots))
        {
            terms[node] = (byte)CountTerms(node);
        }
    }

    public static int[] Of(Graph graph, int[] roots)
    {
        if (!Array.Exists(roots, root => graph.Depends(root, Needs.Sample)))
        {
            return roots;
        }

        var expectation = new Expectation(graph, roots);
        return Array.ConvertAll(roots, root => expectation.Mean(Graph.One, root, 0));
    }

    private int CountTerms(int node)
    {
        if (!graph.IsMixed(node))
        {
            return 1;
        }

        var n = graph[node];
        if (n.Op is Op.Add or Op.Subtract or Op.Sum)
        {
            int count = 0;
            foreach (int operand in graph.Operands(node))
            {
                count = Math.Min(Inseparable, count + terms[operand]);
            }

            return count;
        }

        return n.Op switch
        {
            Op.Multiply or Op.Divide when !graph.IsMixed(n.B) => terms[n.A],
            Op.Multiply when !graph.IsMixed(n.A) => terms[n.B],
            _ => Inseparable,
        };
    }

    /// <summary>E[weight × node], where the weight depends on the sample alone.</summary>
    private int Mean(int weight, int node, int depth)
    {
        if (!graph.Depends(node, Needs.Sample))
        {
            return weight == Graph.One ? node : graph.Multiply(node, graph.Mean(weight));
        }

        if (weight == Graph.One)
        {
            if (means[node] == 0)
            {
                means[node] = Split(weight, node, depth);
            }

            return means[node];
        }

        if (!weightedMeans.TryGetValue(new(weight, node), out int mean))
        {
            mean = Split(weight, node, depth);
            weightedMeans[new(weight, node)] = mean;
        }

        return mean;
    }

    private int Split(int weight, int node, int depth)
    {
        graph.Origin = graph[node].Origin;
        int split = depth < MostDepth ? TrySplit(weight, node, depth + 1) : Graph.None;
        return split != Graph.None ? split : graph.Mean(graph.Multiply(weight, node));
    }

    private int TrySplit(int weight, int node, int depth)
    {
        var n = graph[node];
        switch (n.Op)
        {
            case Op.Add or Op.Subtract:
                return graph.Apply(n.Op, Mean(weight, n.A, depth), Mean(weight, n.B, depth));
            case Op.Sum:
                int[] termMeans = graph.Operands(node).ToArray();
                foreach (ref int term in termMeans.AsSpan())
                {
                    term = Mean(weight, term, depth);
                }

                return graph.Sum(termMeans);
            case Op.Divide:
                return TryFactor(n.Op, weight, n.A, n.B, depth);
            case Op.Multiply:
                int bySecond = TryFactor(n.Op, weight, n.A, n.B, depth);
                return bySecond != Graph.None ? bySecond : TryFactor(n.Op, weight, n.B, n.A, depth);
            default:
                return Graph.None;
        }
    }

    /// <summary>
    /// Takes a fixed factor out of the expectation, or a random one into the weight, if either helps.
    /// </summary>
    private int TryFactor(Op op, int weight, int rest, int factor, int depth)
    {
        if (!graph.Depends(factor, Needs.Sample))
        {
            return graph.Apply(op, Mean(weight, rest, depth), factor);
        }

        bool freesThePoint =
            !graph.Depends(factor, Needs.Point) && graph.Depends(rest, Needs.Point) && terms[rest] <= MostTerms;
        return freesThePoint ? Mean(graph.Apply(op, weight, factor), rest, depth) : Graph.None;
    }

    private readonly record struct Weighted(int Weight, int Node);
}
