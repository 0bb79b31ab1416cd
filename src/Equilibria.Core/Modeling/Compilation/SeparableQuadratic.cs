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
    public static SeparableQuadratic? Of(Graph graph, int root) => new Expansion(graph, allowSquares: true).Of(root);

    internal readonly record struct Term(int Variable, double Linear, double Square);

    /// <summary>
    /// Hands each node's weight in the root down to its operands, youngest first, so that none is visited twice.
    /// </summary>
    private sealed class Expansion(Graph graph, bool allowSquares)
    {
        private readonly Dictionary<int, double> weights = [];
        private readonly Dictionary<int, Term> terms = [];
        private readonly PriorityQueue<int, int> waiting = new();
        private double constant;

        public SeparableQuadratic? Of(int root)
        {
            Send(root, 1);
            while (waiting.TryDequeue(out int node, out _))
            {
                if (!Expand(node, weights[node]))
                {
                    return null;
                }
            }

            var ordered = new List<Term>(terms.Values);
            ordered.RemoveAll(term => term is { Linear: 0, Square: 0 });
            ordered.Sort((x, y) => x.Variable - y.Variable);
            return new(constant, ordered);
        }

        private bool Expand(int node, double weight)
        {
            var n = graph[node];
            switch (n.Op)
            {
                case Op.Constant:
                    constant += weight * graph.Value(node);
                    return true;
                case Op.Variable:
                    Collect(n.A, weight, 0);
                    return true;
                case Op.Add or Op.Sum:
                    foreach (int operand in graph.Operands(node))
                    {
                        Send(operand, weight);
                    }

                    return true;
                case Op.Subtract:
                    Send(n.A, weight);
                    Send(n.B, -weight);
                    return true;
                case Op.Multiply when graph.IsConstant(n.A):
                    Send(n.B, weight * graph.Value(n.A));
                    return true;
                default:
                    return n.Op == Op.Multiply && allowSquares && ExpandSquare(n.A, n.B, weight);
            }
        }

        /// <summary>A product fits if both factors are linear in one and the same variable.</summary>
        private bool ExpandSquare(int first, int second, double weight)
        {
            if (
                Linear(first) is not { Terms: [var a] } left
                || Linear(second) is not { Terms: [var b] } right
                || a.Variable != b.Variable
            )
            {
                return false;
            }

            constant += weight * left.Constant * right.Constant;
            Collect(
                a.Variable,
                weight * (a.Linear * right.Constant + b.Linear * left.Constant),
                weight * a.Linear * b.Linear
            );
            return true;
        }

        private SeparableQuadratic? Linear(int node) => new Expansion(graph, allowSquares: false).Of(node);

        private void Send(int node, double weight)
        {
            if (!weights.TryGetValue(node, out double soFar))
            {
                waiting.Enqueue(node, -node);
            }

            weights[node] = soFar + weight;
        }

        private void Collect(int variable, double linear, double square)
        {
            terms.TryGetValue(variable, out var soFar);
            terms[variable] = new(variable, soFar.Linear + linear, soFar.Square + square);
        }
    }
}
