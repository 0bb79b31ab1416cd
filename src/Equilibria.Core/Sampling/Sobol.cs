using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Equilibria.Sampling;

/// <summary>
/// Sobol points under a nested scramble in Laine and Karras's style: with the bits reversed, a hash in which each bit
/// depends only on those below it. Each scrambled point is uniform on its own, and independent scrambles give
/// independent estimates.
/// </summary>
internal static class Sobol
{
    /// <summary>The most points in one set.</summary>
    public const int MaxPoints = 1 << 30;

    private const double TwoToThe32 = 4294967296.0;

    /// <summary>Puts a point's 32 bits at the top of a double's 52.</summary>
    private const int MantissaShift = 20;

    /// <summary>
    /// One coordinate of consecutive points of a set of <paramref name="count"/> points. Lengths are powers of two from
    /// 16 to <see cref="SobolDirections.ListedPoints"/> that divide <paramref name="first"/>.
    /// </summary>
    [SkipLocalsInit]
    public static unsafe void Fill(ulong key, int dimension, long first, long count, Span<double> values)
    {
        if (dimension >= SobolDirections.Dimensions)
        {
            Stratify(key, first, count, values);
            return;
        }

        uint[] table = SobolDirections.Of(dimension);
        var firstPoint = new Vector<uint>(SobolDirections.Point(table, (uint)first));
        ulong seeds = RandomSequence.Bits(key, 0);
        Vector<uint> offset = new((uint)seeds);
        Vector<uint> factor = new((uint)(seeds >> 32) | 1);
        Vector<uint> lateOffset = new((uint)RandomSequence.Bits(key, 1));

        // The bits below the 32nd are one random shift for the whole set, kept off 0 and 1 so that no point is.
        double shift = (0.001 + 0.998 * RandomSequence.Uniform(key, 2)) / TwoToThe32;
        var origin = new Vector<double>(shift - 1);
        var one = new Vector<ulong>(RandomSequence.BitsOfOne);
        fixed (double* target = values)
        {
            for (int i = 0; i < values.Length; i += Vector<uint>.Count)
            {
                var x = new Vector<uint>(table, i) ^ firstPoint;

                // Adding, and multiplying by any constant, carry bits only upwards.
                x ^= x * 0x3D20ADEAu;
                x = (x + offset) * factor;
                x ^= x * 0x05526C56u;
                x += lateOffset;
                x ^= x * 0x53A22864u;
                Vector.Widen(ReverseBits(x), out var earlier, out var later);
                Vector.Store(Vector.AsVectorDouble(earlier << MantissaShift | one) + origin, target + i);
                Vector.Store(
                    Vector.AsVectorDouble(later << MantissaShift | one) + origin,
                    target + i + Vector<double>.Count
                );
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> ReverseBits(Vector<uint> x)
    {
        if (Avx2.IsSupported && Vector<uint>.Count == 8)
        {
            return ReverseBitsByTable(x.AsVector256()).AsVector();
        }

        x = x << 16 | x >>> 16;
        x = SwapGroups(x, 8, 0x00FF00FF);
        x = SwapGroups(x, 4, 0x0F0F0F0F);
        x = SwapGroups(x, 2, 0x33333333);
        return SwapGroups(x, 1, 0x55555555);
    }

    /// <summary>Reverses the bytes of each lane, and then looks up the reverse of each half byte.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<uint> ReverseBitsByTable(Vector256<uint> x)
    {
        var byteOrder = Vector256.Create(
            0x0405060700010203,
            0x0C0D0E0F08090A0B,
            0x0405060700010203,
            0x0C0D0E0F08090A0B
        );
        var reversedNibbles = Vector256.Create(
            0x0E060A020C040800,
            0x0F070B030D050901,
            0x0E060A020C040800,
            0x0F070B030D050901
        );
        var lowNibble = Vector256.Create((byte)0x0F);
        var bytes = Avx2.Shuffle(x.AsByte(), byteOrder.AsByte());
        var high = Avx2.Shuffle((reversedNibbles << 4).AsByte(), bytes & lowNibble);
        var low = Avx2.Shuffle(reversedNibbles.AsByte(), (bytes.AsUInt32() >>> 4).AsByte() & lowNibble);
        return (high | low).AsUInt32();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> SwapGroups(Vector<uint> x, int bits, uint mask) =>
        (x >>> bits) & new Vector<uint>(mask) | (x & new Vector<uint>(mask)) << bits;

    /// <summary>
    /// Past the direction numbers, a coordinate is a Latin hypercube column: one point in each of the strata, in a
    /// hashed order.
    /// </summary>
    private static void Stratify(ulong key, long first, long count, Span<double> values)
    {
        const double BelowOne = 1 - 1e-16;
        RandomSequence.Fill(key, first, values);
        ulong firstSeed = RandomSequence.Bits(key, -1);
        ulong secondSeed = RandomSequence.Bits(key, -2);
        ulong thirdSeed = RandomSequence.Bits(key, -3);
        int half = BitOperations.Log2((ulong)count) / 2;
        for (int i = 0; i < values.Length; i++)
        {
            ulong stratum = Permute((ulong)(first + i), firstSeed);
            stratum = Permute(stratum ^ stratum >> half, secondSeed);
            stratum = Permute(stratum ^ stratum >> half, thirdSeed);
            values[i] = Math.Min((stratum + values[i]) / count, BelowOne);
        }

        ulong Permute(ulong index, ulong seed) => (index * (seed | 1) + (seed >> 32)) & (ulong)(count - 1);
    }
}
