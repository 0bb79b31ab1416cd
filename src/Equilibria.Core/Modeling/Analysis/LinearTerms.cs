namespace Equilibria.Modeling.Analysis;

/// <summary>A multiple of a node in a sum.</summary>
///
/// <param name="Node">The node; <see cref="Graph.One"/> for the constant term.</param>
///
/// <param name="Weight">Its coefficient.</param>
///
/// <param name="Cancels">Whether it is written both with a positive coefficient and with a negative one.</param>
internal readonly record struct LinearTerm(int Node, double Weight, bool Cancels = false);

/// <summary>Takes a node apart into a sum of multiples of other nodes, and puts such a sum together.</summary>
internal static class LinearTerms
{
    /// <summary>Two coefficients are equal if they are so to within this fraction.</summary>
    private const double Rounding = 1e-12;

    public static bool IsLinearOperation(Graph graph, int node) =>
        graph[node].Op is Op.Add or Op.Subtract or Op.Sum || graph.IsScaled(node);

    /// <summary>The terms, from the youngest node down. Only the sums that the caller names are opened.</summary>
    public static List<LinearTerm> Of(Graph graph, int root, Func<int, bool> opens)
    {
        var pending = new Dictionary<int, LinearTerm>();
        var waiting = new PriorityQueue<int, int>();
        var terms = new List<LinearTerm>();
        Send(new(root, 1));
        while (waiting.TryDequeue(out int node, out _))
        {
            var term = pending[node];
            if (!IsLinearOperation(graph, node) || !opens(node))
            {
                terms.Add(term);
            }
            else if (graph.IsScaled(node))
            {
                Send(term with { Node = graph[node].B, Weight = term.Weight * graph.Value(graph[node].A) });
            }
            else
            {
                var operands = graph.Operands(node);
                for (int k = 0; k < operands.Length; k++)
                {
                    bool isSubtracted = graph[node].Op == Op.Subtract && k == 1;
                    Send(term with { Node = operands[k], Weight = isSubtracted ? -term.Weight : term.Weight });
                }
            }
        }

        return terms;

        void Send(LinearTerm term)
        {
            if (graph.IsConstant(term.Node))
            {
                term = new(Graph.One, term.Weight * graph.Value(term.Node));
            }

            if (pending.TryGetValue(term.Node, out var known))
            {
                bool cancels = known.Cancels || term.Cancels || known.Weight * term.Weight < 0;
                term = new(term.Node, known.Weight + term.Weight, cancels);
            }
            else
            {
                waiting.Enqueue(term.Node, -term.Node);
            }

            pending[term.Node] = term;
        }
    }

    public static int Sum(Graph graph, List<LinearTerm> terms) =>
        graph.Sum([.. terms.ConvertAll(term => graph.Scale(term.Weight, term.Node))]);

    /// <summary>The factor that turns one sum into another; null if there is none.</summary>
    public static double? Proportion(List<LinearTerm> sum, List<LinearTerm> unit)
    {
        sum = sum.FindAll(term => term.Weight != 0);
        unit = unit.FindAll(term => term.Weight != 0);
        if (sum.Count == 0 || sum.Count != unit.Count)
        {
            return sum.Count == 0 ? 0 : null;
        }

        double factor = sum[0].Weight / unit[0].Weight;
        for (int k = 0; k < sum.Count; k++)
        {
            if (
                sum[k].Node != unit[k].Node
                || Math.Abs(sum[k].Weight - factor * unit[k].Weight) > Rounding * Math.Abs(sum[k].Weight)
            )
            {
                return null;
            }
        }

        return factor;
    }
}
