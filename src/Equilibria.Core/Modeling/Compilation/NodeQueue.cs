using System.Numerics;
using Equilibria.Runtime;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Hands back nodes youngest first. It is a bit for each node, under levels of bits that each say which of 64 words
/// below is not empty.
/// </summary>
internal sealed class NodeQueue
{
    private const int WordShift = 6;

    /// <summary>The levels end to end, from the nodes' own up to a single word.</summary>
    private readonly ulong[] words;

    private readonly int[] levelStarts;

    /// <summary>For nodes below this number.</summary>
    public NodeQueue(int capacity)
    {
        var starts = new List<int>();
        int total = 0;
        for (int count = Math.Max(2, capacity); count > 1; total += count)
        {
            starts.Add(total);
            count = Sizes.Pieces(count, 1 << WordShift);
        }

        levelStarts = starts.ToArray();
        words = new ulong[total];
    }

    /// <summary>Adding a node that is waiting changes nothing.</summary>
    public void Add(int node)
    {
        foreach (int start in levelStarts)
        {
            ref ulong word = ref words[start + (node >> WordShift)];
            bool wasEmpty = word == 0;
            word |= 1UL << node;
            if (!wasEmpty)
            {
                return;
            }

            node >>= WordShift;
        }
    }

    public bool TryTake(out int node)
    {
        node = 0;
        if (words[^1] == 0)
        {
            return false;
        }

        for (int level = levelStarts.Length - 1; level >= 0; level--)
        {
            node = node << WordShift | BitOperations.Log2(words[levelStarts[level] + node]);
        }

        int index = node;
        foreach (int start in levelStarts)
        {
            ref ulong word = ref words[start + (index >> WordShift)];
            word &= ~(1UL << index);
            if (word != 0)
            {
                break;
            }

            index >>= WordShift;
        }

        return true;
    }
}
