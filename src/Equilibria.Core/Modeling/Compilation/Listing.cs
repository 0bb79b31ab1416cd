namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Target = Op(A, B, C). The fields are nodes in a <see cref="Listing"/>, and storage places in compiled code.
/// </summary>
internal struct Instruction(Op op, int target, int a, int b = Graph.Zero, int c = Graph.Zero)
{
    public Op Op = op;
    public int Target = target,
        A = a,
        B = b,
        C = c;

    /// <summary>How many of A, B and C are values, and not indices or unused.</summary>
    public readonly int Arity =>
        Op < Op.Cell ? 0
        : Op < Op.Add ? 1
        : Op == Op.MultiplyAdd ? 3
        : 2;
}

/// <summary>
/// One stage of a program as straight-line instructions, with sums unrolled and products fused into them.
/// </summary>
internal sealed class Listing
{
    private readonly Graph graph;
    private readonly byte[] uses;
    private readonly Func<int, bool> inStage;

    /// <summary>
    /// Lists the nodes under the roots that are in the stage. With <paramref name="accumulate"/>, root k is summed into
    /// output k; the roots must then be distinct.
    /// </summary>
    public Listing(Graph graph, ReadOnlySpan<int> roots, Func<int, bool> inStage, bool accumulate = false)
    {
        (this.graph, this.inStage, uses) = (graph, inStage, new byte[roots.IsEmpty ? 0 : graph.Count]);
        var outputs = new Dictionary<int, int>();
        for (int k = 0; k < roots.Length; k++)
        {
            Use(roots[k]);
            if (accumulate)
            {
                outputs.Add(roots[k], k);
            }
        }

        var nodes = new List<int>();
        for (int node = uses.Length - 1; node >= 0; node--)
        {
            if (uses[node] == 0)
            {
                continue;
            }

            if (!inStage(node))
            {
                Inputs.Add(node);
                continue;
            }

            nodes.Add(node);
            foreach (int operand in graph.Operands(node))
            {
                Use(operand);
            }
        }

        Inputs.Reverse();
        nodes.Reverse();
        foreach (int node in nodes)
        {
            if (graph[node].Op is not (Op.Add or Op.Sum))
            {
                continue;
            }

            // A sum starts from one term that is not fused, and adds the others to it.
            foreach (
                int term in graph.Operands(node)[
                    (IsLoneProduct(graph.Operands(node)[0]) && !IsLoneProduct(graph.Operands(node)[1]) ? 0 : 1)..
                ]
            )
            {
                if (IsLoneProduct(term))
                {
                    uses[term] = 0;
                }
            }
        }

        Code.Capacity = nodes.Count;
        foreach (int node in nodes)
        {
            bool output = accumulate && outputs.ContainsKey(node),
                fused = output && IsLoneProduct(node);
            if (uses[node] > 0 && !fused)
            {
                Emit(node);
            }

            if (output)
            {
                Code.Add(
                    fused
                        ? new(Op.Accumulate, outputs[node], graph[node].A, graph[node].B)
                        : new(Op.Accumulate, outputs[node], node, Graph.One)
                );
            }
        }
    }

    public List<Instruction> Code { get; } = [];

    /// <summary>The nodes that the code, or the list of roots, takes from earlier stages.</summary>
    public List<int> Inputs { get; } = [];

    private void Use(int node) => uses[node] = (byte)Math.Min(2, uses[node] + 1);

    private bool IsLoneProduct(int node) => uses[node] == 1 && graph[node].Op == Op.Multiply && inStage(node);

    private void Emit(int node)
    {
        var n = graph[node];
        if (n.Op is not (Op.Add or Op.Sum))
        {
            Code.Add(new(n.Op, node, n.A, n.B));
            return;
        }

        var terms = graph.Operands(node);
        int start = uses[terms[0]] == 0 ? 1 : 0,
            sum = terms[start];
        for (int k = 0; k < terms.Length; k++)
        {
            if (k == start)
            {
                continue;
            }

            Code.Add(
                uses[terms[k]] == 0
                    ? new(Op.MultiplyAdd, node, graph[terms[k]].A, graph[terms[k]].B, sum)
                    : new(Op.Add, node, terms[k], sum)
            );
            sum = node;
        }
    }
}
