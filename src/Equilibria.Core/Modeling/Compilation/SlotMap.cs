namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Gives each node that scalar code touches a place in one array.
/// </summary>
internal sealed class SlotMap(Graph graph)
{
    private readonly int[] slots = new int[graph.Count];
    private int count = 1;

    public int this[int node]
    {
        get
        {
            if (slots[node] == 0 && node != Graph.Zero)
            {
                slots[node] = count++;
            }

            return slots[node];
        }
    }

    public int[] Of(ReadOnlySpan<int> nodes)
    {
        var places = new int[nodes.Length];
        for (int k = 0; k < nodes.Length; k++)
        {
            places[k] = this[nodes[k]];
        }

        return places;
    }

    /// <summary>The array as it must be before any code has run.</summary>
    public double[] Initial()
    {
        var values = new double[count];
        for (int node = 0; node < slots.Length; node++)
        {
            if (slots[node] != 0 && graph.IsConstant(node))
            {
                values[slots[node]] = graph.Value(node);
            }
        }

        return values;
    }

    public List<(int Slot, int Parameter)> OfParameters() =>
        graph.Parameters is null
            ? []
            :
            [
                .. Indices
                    .Where(slots.Length, node => slots[node] != 0 && graph[node].Op == Op.Parameter)
                    .Select(node => (slots[node], graph[node].A)),
            ];
}
