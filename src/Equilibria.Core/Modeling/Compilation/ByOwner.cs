namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Items attached to nodes, arranged so that a player finds its own without looking at everyone else's.
/// </summary>
internal sealed class ByOwner
{
    /// <summary>The sole owners of the items in <see cref="own"/>, in rising order.</summary>
    private readonly int[] owners;

    private readonly int[] own;
    private readonly List<int> shared = [];

    /// <summary>Item k belongs with <c>nodes[k]</c>.</summary>
    public ByOwner(Ownership ownership, ReadOnlySpan<int> nodes)
    {
        List<int> keys = [];
        List<int> items = [];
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

        owners = [.. keys];
        own = [.. items];
        Array.Sort(owners, own);
    }

    /// <summary>The items that depend on several players.</summary>
    public List<int> Shared => shared;

    /// <summary>The items that depend on this player alone.</summary>
    public ReadOnlySpan<int> Of(int player)
    {
        int start = Array.BinarySearch(owners, player);
        int end = start;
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
