namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Constant + Σ (Linear·x + Square·x²) over some variables: the forms from which feasible sets are recognized.
/// </summary>
internal sealed record SeparableQuadratic(double Constant, List<SeparableQuadratic.Term> Terms)
{
    public bool IsLinear => Terms.TrueForAll(term => term.Square == 0);

    /// <summary>
    /// The node in this form, with its terms in the variables' order, or null if it has another form.
    /// </summary>
    public static SeparableQuadratic? Of(Graph graph, int root, bool allowSquares = true)
    {
        Dictionary<int, Term> weights = [],
            terms = [];
        var waiting = new NodeQueue();
        double constant = 0;
        Send(root, 1);
        while (waiting.TryTake(out int node))
        {
            var n = graph[node];
            double weight = weights[node].Linear;
            if (n.Op == Op.Constant)
            {
                constant += weight * graph.Value(node);
            }
            else if (n.Op == Op.Variable)
            {
                Collect(n.A, weight, 0);
            }
            else if (n.Op is Op.Add or Op.Sum or Op.Subtract)
            {
                for (int k = 0; k < graph.Operands(node).Length; k++)
                {
                    Send(graph.Operands(node)[k], n.Op == Op.Subtract && k == 1 ? -weight : weight);
                }
            }
            else if (n.Op == Op.Multiply && graph.IsConstant(n.A))
            {
                Send(n.B, weight * graph.Value(n.A));
            }
            else if (
                n.Op == Op.Multiply
                && allowSquares
                && Of(graph, n.A, false) is { Terms: [var a] } left
                && Of(graph, n.B, false) is { Terms: [var b] } right
                && a.Variable == b.Variable
            )
            {
                constant += weight * left.Constant * right.Constant;
                Collect(
                    a.Variable,
                    weight * (a.Linear * right.Constant + b.Linear * left.Constant),
                    weight * a.Linear * b.Linear
                );
            }
            else
            {
                return null;
            }
        }

        var ordered = new List<Term>(terms.Values);
        ordered.RemoveAll(term => term is { Linear: 0, Square: 0 });
        ordered.Sort((x, y) => x.Variable - y.Variable);
        return new(constant, ordered);

        void Send(int node, double weight)
        {
            if (!weights.TryGetValue(node, out var known))
            {
                waiting.Add(node);
            }

            weights[node] = new(0, known.Linear + weight, 0);
        }

        void Collect(int variable, double linear, double square)
        {
            terms.TryGetValue(variable, out var known);
            terms[variable] = new(variable, known.Linear + linear, known.Square + square);
        }
    }

    internal readonly record struct Term(int Variable, double Linear, double Square);
}
