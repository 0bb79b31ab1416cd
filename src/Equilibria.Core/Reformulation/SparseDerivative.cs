using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation;

/// <summary>
/// The exact Jacobian of some rows, by one reverse sweep for each. Derivatives that are plain numbers are carried as
/// numbers, so a linear model adds nothing to the graph. The others become nodes.
/// </summary>
internal sealed class SparseDerivative
{
    /// <summary>
    /// The sweeps may visit this many times the graph's nodes, and this many more. Past that the Jacobian is so dense
    /// that products with it are cheaper.
    /// </summary>
    private const long VisitsPerNode = 64;

    private const long VisitsAnyway = 100_000;

    private readonly Graph graph;
    private readonly SparseBuilder builder;
    private readonly NodeQueue waiting;

    /// <summary>A node's adjoint is its number plus its node.</summary>
    private readonly double[] numbers;

    private readonly int[] nodes;

    private readonly bool[] hasUnknowns;
    private long visitsLeft;

    private SparseDerivative(Graph graph, int[] rows)
    {
        this.graph = graph;
        builder = new SparseBuilder(rows.Length);
        numbers = new double[graph.Count];
        nodes = new int[graph.Count];
        waiting = new NodeQueue(graph.Count);
        hasUnknowns = graph.FindDependents(Op.Variable);
        visitsLeft = VisitsPerNode * graph.Count + VisitsAnyway;
    }

    /// <summary>The part of the Jacobian that is plain numbers, with room for the rest.</summary>
    public SparseMatrix Numbers { get; private set; } = null!;

    /// <summary>The entries to which a node's value must be added, rising, and those nodes.</summary>
    public List<int> Entries { get; } = [];

    public List<int> Nodes { get; } = [];

    /// <summary>
    /// Row k belongs to the unknown k. No row depends on a sample except through a mean. Null if the Jacobian is too
    /// dense.
    /// </summary>
    public static SparseDerivative? Of(Graph graph, int[] rows)
    {
        var derivative = new SparseDerivative(graph, rows);
        foreach (int row in rows)
        {
            if (!derivative.Sweep(row))
            {
                return null;
            }
        }

        derivative.Numbers = derivative.builder.Finish();
        return derivative;
    }

    private bool Sweep(int row)
    {
        builder.BeginRow();
        Send(row, 1, Graph.One);
        while (waiting.TryTake(out int node))
        {
            double number = numbers[node];
            int symbol = nodes[node];
            numbers[node] = 0;
            nodes[node] = Graph.Zero;

            if (graph[node].Op == Op.Variable)
            {
                Entries.Add(builder.Add(graph[node].A, 0));
                Nodes.Add(symbol);
            }
            else if (symbol == Graph.Zero)
            {
                SendToOperands(node, number, Graph.One);
            }
            else
            {
                SendToOperands(node, 1, graph.Add(symbol, graph.Constant(number)));
            }
        }

        Cancellation.Poll();
        return visitsLeft >= 0;
    }

    /// <summary>Passes on the adjoint factor·symbol.</summary>
    private void SendToOperands(int node, double factor, int symbol)
    {
        var n = graph[node];
        int count = graph.Operands(node).Length;
        visitsLeft -= count;
        for (int k = 0; k < count; k++)
        {
            int operand = graph.Operands(node)[k];
            if (!hasUnknowns[operand])
            {
                continue;
            }

            switch (n.Op)
            {
                case Op.Add or Op.Sum or Op.Mean:
                    Send(operand, factor, symbol);
                    break;
                case Op.Subtract:
                    Send(operand, k == 0 ? factor : -factor, symbol);
                    break;
                case Op.Multiply when graph.IsConstant(n.A):
                    Send(operand, factor * graph.Value(n.A), symbol);
                    break;
                default:
                    Send(operand, factor, Calculus.Chain(graph, node, k, symbol));
                    break;
            }
        }
    }

    private void Send(int node, double factor, int symbol)
    {
        if (!hasUnknowns[node] || symbol == Graph.Zero)
        {
            return;
        }

        // Below here nothing depends on the sample, so the derivative can be averaged now.
        if (graph.Depends(symbol, Needs.Sample) && !graph.Depends(node, Needs.Sample))
        {
            symbol = graph.Mean(symbol);
        }

        if (!graph.IsConstant(symbol))
        {
            nodes[node] = graph.Add(nodes[node], graph.Scale(factor, symbol));
        }
        else if (graph[node].Op != Op.Variable)
        {
            numbers[node] += factor * graph.Value(symbol);
        }
        else
        {
            builder.Add(graph[node].A, factor * graph.Value(symbol));
            return;
        }

        waiting.Add(node);
    }
}
