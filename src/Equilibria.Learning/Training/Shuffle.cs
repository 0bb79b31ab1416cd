using System.Runtime.Intrinsics.X86;

namespace Equilibria.Learning.Training;

internal static class Shuffle
{
    public static void InPlace(Span<int> items, ulong key)
    {
        for (int i = items.Length - 1; i > 0; i--)
        {
            int j = (int)((RandomSequence.Bits(key, i) >> 32) * (ulong)(i + 1) >> 32);
            (items[i], items[j]) = (items[j], items[i]);
        }
    }

    /// <summary>0, 1, 2, … in an order that depends on the key alone.</summary>
    public static void Fresh(Span<int> order, ulong key)
    {
        for (int i = 0; i < order.Length; i++)
        {
            order[i] = i;
        }

        InPlace(order, key);
    }

    /// <summary>Asks for the examples some way ahead, and for the rows of those a little way ahead.</summary>
    public static unsafe void Prefetch(Example* examples, ReadOnlySpan<int> order, int position)
    {
        if (Sse.IsSupported && position + 12 < order.Length)
        {
            Sse.Prefetch0(examples + order[position + 12]);
            Sse.Prefetch0(&examples[order[position + 12]].SquaredNorm);
        }

        if (position + 4 < order.Length)
        {
            examples[order[position + (examples->Row.Count > 256 ? 1 : 4)]].Row.Prefetch();
        }
    }
}
