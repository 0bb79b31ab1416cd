namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Gives each node that scalar code touches a place in one array, and records the constants among them.
/// </summary>
internal sealed class SlotMap(Graph graph)
{
    private readonly int[] slots = new int[graph.Count];
    private readonly List<double> initial = [0];

    public int this[int node]
    {
        get
        {
            if (slots[node] == 0 && node != Graph.Zero)
            {
                slots[node] = initial.Count;
                initial.Add(graph.IsConstant(node) ? graph.Value(node) : 0);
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
    public double[] Initial() => [.. initial];
}
