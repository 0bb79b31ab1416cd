using System.Numerics;

namespace Equilibria.Runtime;

/// <summary>Arithmetic on counts and addresses.</summary>
internal static class Sizes
{
    public const int CacheLineBytes = 64;

    /// <summary>The largest power of two up to a number; 0 below 1.</summary>
    public static long PowerOfTwo(double atMost) =>
        atMost < 1 ? 0 : 1L << BitOperations.Log2((ulong)Math.Min(atMost, 1e18));

    /// <summary>How many pieces of a size it takes to hold a count.</summary>
    public static int Pieces(int count, int size) => (count + size - 1) / size;

    /// <inheritdoc cref="Pieces(int, int)"/>
    public static long Pieces(long count, int size) => (count + size - 1) / size;

    /// <summary>The first address from this one on that starts a cache line.</summary>
    public static unsafe void* AlignToCacheLine(void* address) =>
        (void*)(((nint)address + CacheLineBytes - 1) & ~(CacheLineBytes - 1));
}
