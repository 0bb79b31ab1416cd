using System.Runtime.Intrinsics.X86;

namespace Equilibria.Learning.Training;

internal static class Shuffle
{
    /// <summary>
    /// How many visits ahead an example is asked for, and its row: a short one, and a long one, which would crowd the
    /// cache.
    /// </summary>
    private const int ExamplesAhead = 12;

    private const int ShortRowsAhead = 4;
    private const int LongRowsAhead = 1;

    private const int LongRow = 256;

    public static void InPlace(Span<int> items, ulong key)
    {
        for (int i = items.Length - 1; i > 0; i--)
        {
            // Thirty-two random bits, scaled to 0..i without a division.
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
        if (Sse.IsSupported && position + ExamplesAhead < order.Length)
        {
            // An example can straddle two cache lines.
            var coming = examples + order[position + ExamplesAhead];
            Sse.Prefetch0(coming);
            Sse.Prefetch0(&coming->SquaredNorm);
        }

        if (position + ShortRowsAhead < order.Length)
        {
            int ahead = examples->Row.Count > LongRow ? LongRowsAhead : ShortRowsAhead;
            examples[order[position + ahead]].Row.Prefetch();
        }
    }
}
