namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Target = Op(A, B, C). The fields are nodes in a <see cref="Listing"/>, and storage places in compiled code.
/// </summary>
internal struct Instruction(Op op, int target, int a, int b = Graph.Zero, int c = Graph.Zero)
{
    public Op Op = op;
    public int Target = target;
    public int A = a;
    public int B = b;
    public int C = c;
}

/// <summary>
/// One phase of a program as straight-line instructions, with sums unrolled and products fused into them.
/// </summary>
internal sealed class Listing
{
    private readonly Graph graph;
    private readonly Func<int, bool> inPhase;
    private readonly Use[] uses;

    /// <summary>
    /// Lists the nodes under the roots that are in the phase. With <paramref name="accumulate"/>, root k is summed into
    /// output k; the roots must then be distinct.
    /// </summary>
    public Listing(Graph graph, ReadOnlySpan<int> roots, Func<int, bool> inPhase, bool accumulate = false)
    {
        this.graph = graph;
        this.inPhase = inPhase;
        uses = new Use[roots.IsEmpty ? 0 : graph.Count];
        var outputs = new Dictionary<int, int>();
        for (int k = 0; k < roots.Length; k++)
        {
            CountUse(roots[k]);
            if (accumulate)
            {
                outputs.Add(roots[k], k);
            }
        }

        var nodes = Gather();
        int length = nodes.Count;
        foreach (int node in nodes)
        {
            if (IsSum(node))
            {
                length += graph.Operands(node).Length - 2 - FuseProducts(graph.Operands(node));
            }
        }

        Code.Capacity = length + outputs.Count;
        foreach (int node in nodes)
        {
            Cancellation.Poll(node);
            if (accumulate && outputs.TryGetValue(node, out int output))
            {
                EmitOutput(node, output);
            }
            else if (uses[node] != Use.Fused)
            {
                Emit(node);
            }
        }
    }

    private enum Use : byte
    {
        Never,
        Once,
        Often,

        /// <summary>A product that is computed within the one sum that uses it.</summary>
        Fused,
    }

    public List<Instruction> Code { get; } = [];

    /// <summary>The nodes that the code, or the list of roots, takes from earlier phases.</summary>
    public List<int> Inputs { get; } = [];

    private void CountUse(int node) => uses[node] = uses[node] == Use.Never ? Use.Once : Use.Often;

    private bool IsSum(int node) => graph[node].Op is Op.Add or Op.Sum;

    private bool IsLoneProduct(int node) => uses[node] == Use.Once && graph[node].Op == Op.Multiply && inPhase(node);

    /// <summary>The phase's own nodes, operands first. It also finds the inputs, and counts every use.</summary>
    private List<int> Gather()
    {
        int own = 0;
        int used = 0;
        for (int node = uses.Length - 1; node >= 0; node--)
        {
            if (uses[node] == Use.Never)
            {
                continue;
            }

            Cancellation.Poll(used++);
            if (inPhase(node))
            {
                own++;
                foreach (int operand in graph.Operands(node))
                {
                    CountUse(operand);
                }
            }
        }

        // Lists that grew by doubling would leave as much garbage again, which counts on a large model.
        var nodes = new List<int>(own);
        Inputs.Capacity = used - own;
        for (int node = 0; node < uses.Length; node++)
        {
            if (uses[node] != Use.Never)
            {
                (inPhase(node) ? nodes : Inputs).Add(node);
            }
        }

        return nodes;
    }

    /// <summary>
    /// A sum starts from one of its first two terms, which is not fused, and adds the others to it. Returns how many
    /// are fused.
    /// </summary>
    private int FuseProducts(ReadOnlySpan<int> terms)
    {
        int fused = 0;
        bool startsFromSecond = IsLoneProduct(terms[0]) && !IsLoneProduct(terms[1]);
        foreach (int term in startsFromSecond ? terms : terms[1..])
        {
            if (IsLoneProduct(term))
            {
                uses[term] = Use.Fused;
                fused++;
            }
        }

        return fused;
    }

    private void EmitOutput(int node, int output)
    {
        if (IsLoneProduct(node))
        {
            Code.Add(new(Op.Accumulate, output, graph[node].A, graph[node].B));
            return;
        }

        Emit(node);
        Code.Add(new(Op.Accumulate, output, node, Graph.One));
    }

    private void Emit(int node)
    {
        if (!IsSum(node))
        {
            Code.Add(new(graph[node].Op, node, graph[node].A, graph[node].B));
            return;
        }

        var terms = graph.Operands(node);
        int start = uses[terms[0]] == Use.Fused ? 1 : 0;
        int soFar = terms[start];
        for (int k = 0; k < terms.Length; k++)
        {
            if (k == start)
            {
                continue;
            }

            int term = terms[k];
            Code.Add(
                uses[term] == Use.Fused
                    ? new(Op.MultiplyAdd, node, graph[term].A, graph[term].B, soFar)
                    : new(Op.Add, node, term, soFar)
            );
            soFar = node;
        }
    }
}
