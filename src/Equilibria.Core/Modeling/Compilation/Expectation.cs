namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Rewrites E[f] so that as little as possible stays under the expectation. Wherever f is linear in a quantity that
/// depends on the sample alone, that quantity is averaged once: E[(x + w)/d] becomes x·E[1/d] + E[w/d].
/// </summary>
internal sealed class Expectation
{
    private const int MostTerms = 32,
        Inseparable = MostTerms + 1,
        MostDepth = 200;

    private readonly Graph graph;
    private readonly int[] plain;

    /// <summary>Into how many products of a random and a fixed factor each node splits.</summary>
    private readonly byte[] terms;

    private readonly Dictionary<Weighted, int> weighted = [];

    private Expectation(Graph graph, int[] roots)
    {
        (this.graph, plain, terms) = (graph, new int[graph.Count], new byte[graph.Count]);
        foreach (int node in graph.Cone(roots))
        {
            var n = graph[node];
            int count = 0;
            if (!IsMixed(node))
            {
                count = 1;
            }
            else if (n.Op is Op.Add or Op.Subtract or Op.Sum)
            {
                foreach (int operand in graph.Operands(node))
                {
                    count = Math.Min(Inseparable, count + terms[operand]);
                }
            }
            else
            {
                count =
                    n.Op is Op.Multiply or Op.Divide && !IsMixed(n.B) ? terms[n.A]
                    : n.Op == Op.Multiply && !IsMixed(n.A) ? terms[n.B]
                    : Inseparable;
            }

            terms[node] = (byte)count;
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

    private bool IsMixed(int node) => graph[node].Needs == (Needs.Point | Needs.Sample);

    /// <summary>E[weight × node], where the weight depends on the sample alone.</summary>
    private int Mean(int weight, int node, int depth)
    {
        if (!graph.Depends(node, Needs.Sample))
        {
            return weight == Graph.One ? node : graph.Multiply(node, graph.Mean(weight));
        }

        if (weight == Graph.One)
        {
            return plain[node] != 0 ? plain[node] : plain[node] = Split(weight, node, depth);
        }

        return weighted.TryGetValue(new(weight, node), out int known)
            ? known
            : weighted[new(weight, node)] = Split(weight, node, depth);
    }

    private int Split(int weight, int node, int depth)
    {
        var n = graph[node];
        graph.Origin = n.Origin;
        if (depth++ < MostDepth)
        {
            if (n.Op is Op.Add or Op.Subtract)
            {
                return graph.Apply(n.Op, Mean(weight, n.A, depth), Mean(weight, n.B, depth));
            }

            if (n.Op == Op.Sum && IsMixed(node))
            {
                return graph.Sum(Array.ConvertAll(graph.Operands(node).ToArray(), term => Mean(weight, term, depth)));
            }

            if (n.Op is Op.Multiply or Op.Divide && Factor(n.Op, weight, n.A, n.B, depth) is >= 0 and int right)
            {
                return right;
            }

            if (n.Op == Op.Multiply && Factor(n.Op, weight, n.B, n.A, depth) is >= 0 and int left)
            {
                return left;
            }
        }

        return graph.Mean(graph.Multiply(weight, node));
    }

    /// <summary>
    /// Takes a fixed factor out of the expectation, or a random one into the weight; -1 if neither helps.
    /// </summary>
    private int Factor(Op op, int weight, int rest, int factor, int depth) =>
        !graph.Depends(factor, Needs.Sample) ? graph.Apply(op, Mean(weight, rest, depth), factor)
        : !graph.Depends(factor, Needs.Point) && graph.Depends(rest, Needs.Point) && terms[rest] <= MostTerms
            ? Mean(graph.Apply(op, weight, factor), rest, depth)
        : -1;

    private readonly record struct Weighted(int Weight, int Node);
}
