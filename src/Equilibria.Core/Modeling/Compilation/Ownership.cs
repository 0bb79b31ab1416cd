namespace Equilibria.Modeling.Compilation;

/// <summary>For each node, the lowest and the highest player whose variables it depends on.</summary>
internal sealed class Ownership
{
    private readonly int[] lowest,
        highest;

    /// <summary>
    /// A variable past the end of <paramref name="owners"/>, or with the owner -1, counts as a constant.
    /// </summary>
    public Ownership(Graph graph, List<int> cone, int[] owners)
    {
        (lowest, highest) = (new int[graph.Count], new int[graph.Count]);
        foreach (int node in cone)
        {
            int low = int.MaxValue,
                high = -1,
                index = graph[node].A;
            if (graph[node].Op == Op.Variable && index < owners.Length && owners[index] >= 0)
            {
                low = high = owners[index];
            }

            foreach (int operand in graph.Operands(node))
            {
                (low, high) = (Math.Min(low, lowest[operand]), Math.Max(high, highest[operand]));
            }

            (lowest[node], highest[node]) = (low, high);
        }
    }

    public int Lowest(int node) => lowest[node];

    public bool IsOwned(int node) => highest[node] >= 0;

    public bool IsShared(int node) => lowest[node] < highest[node];

    public bool MayDepend(int node, int player) => lowest[node] <= player && player <= highest[node];
}

/// <summary>
/// Items attached to nodes, arranged so that a player finds its own without looking at everyone else's.
/// </summary>
internal sealed class ByOwner
{
    private readonly int[] owners,
        own;
    private readonly List<int> shared = [];

    /// <summary>Item k belongs with <c>nodes[k]</c>.</summary>
    public ByOwner(Ownership ownership, ReadOnlySpan<int> nodes)
    {
        List<int> keys = [],
            items = [];
        for (int k = 0; k < nodes.Length; k++)
        {
            if (ownership.IsShared(nodes[k]))
            {
                shared.Add(k);
            }
            else if (ownership.IsOwned(nodes[k]))
            {
                keys.Add(ownership.Lowest(nodes[k]));
                items.Add(k);
            }
        }

        (owners, own) = ([.. keys], [.. items]);
        Array.Sort(owners, own);
    }

    /// <summary>The items that depend on several players.</summary>
    public List<int> Shared => shared;

    /// <summary>The items that depend on this player alone.</summary>
    public ReadOnlySpan<int> Of(int player)
    {
        int start = Array.BinarySearch(owners, player),
            end = start;
        if (start < 0)
        {
            return [];
        }

        while (start > 0 && owners[start - 1] == player)
        {
            start--;
        }

        while (end < owners.Length && owners[end] == player)
        {
            end++;
        }

        return own.AsSpan(start, end - start);
    }
}
