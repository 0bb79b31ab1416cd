using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Equilibria.Sampling;

/// <summary>
/// Sobol points (Joe and Kuo's direction numbers) under a nested scramble in Laine and Karras's style: with the bits
/// reversed, a hash in which each bit depends only on those below it. Each scrambled point is uniform on its own,
/// and independent scrambles give independent estimates.
/// </summary>
internal static class Sobol
{
    /// <summary>The most points in one set, and the longest run that <see cref="Fill"/> makes at once.</summary>
    public const int MaxPoints = 1 << 30,
        MaxRun = 128;

    private const int Dimensions = 1024,
        Bits = 32;

    private static readonly uint[]?[] Tables = new uint[Dimensions][];
    private static string[]? lines;

    /// <summary>
    /// One coordinate of consecutive points of a set of <paramref name="count"/> points. Lengths are powers of two, at
    /// least 16, that divide <paramref name="first"/>.
    /// </summary>
    [SkipLocalsInit]
    public static unsafe void Fill(ulong key, int dimension, long first, long count, Span<double> values)
    {
        if (dimension >= Dimensions)
        {
            Stratify(key, first, count, values);
            return;
        }

        uint[] table = Tables[dimension] ??= Table(dimension);
        uint high = 0;
        for (uint rest = (uint)first; rest != 0; rest &= rest - 1)
        {
            high ^= table[MaxRun + BitOperations.TrailingZeroCount(rest)];
        }

        ulong seeds = RandomSequence.Bits(key, 0),
            more = RandomSequence.Bits(key, 1);
        Vector<uint> offset = new((uint)seeds),
            factor = new((uint)(seeds >> 32) | 1),
            lateOffset = new((uint)more);

        // The bits below the 32nd are one random shift for the whole set.
        var origin = new Vector<double>((0.001 + 0.998 * RandomSequence.Uniform(key, 2)) / 4294967296.0 - 1);
        var one = new Vector<ulong>(0x3FF0000000000000);
        fixed (double* p = values)
        {
            for (int i = 0; i < values.Length; i += Vector<uint>.Count)
            {
                var x = new Vector<uint>(table, i) ^ new Vector<uint>(high);
                x ^= x * 0x3D20ADEAu;
                x = (x + offset) * factor;
                x ^= x * 0x05526C56u;
                x += lateOffset;
                x ^= x * 0x53A22864u;
                Vector.Widen(Reverse(x), out var low, out var upper);
                Vector.Store(Vector.AsVectorDouble(low << 20 | one) + origin, p + i);
                Vector.Store(Vector.AsVectorDouble(upper << 20 | one) + origin, p + i + Vector<double>.Count);
            }
        }
    }

    /// <summary>
    /// Reverses the bits of each lane: by table look-ups where the processor has them, and otherwise by swapping
    /// halves.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Reverse(Vector<uint> x)
    {
        if (!Avx2.IsSupported || Vector<uint>.Count != 8)
        {
            return Swap(
                Swap(Swap(Swap(x << 16 | x >>> 16, 8, 0x00FF00FF), 4, 0x0F0F0F0F), 2, 0x33333333),
                1,
                0x55555555
            );
        }

        var bytes = Avx2.Shuffle(
            x.AsVector256().AsByte(),
            Vector256.Create(0x0405060700010203, 0x0C0D0E0F08090A0B, 0x0405060700010203, 0x0C0D0E0F08090A0B).AsByte()
        );
        var nibbles = Vector256.Create(0x0E060A020C040800, 0x0F070B030D050901, 0x0E060A020C040800, 0x0F070B030D050901);
        var low = Vector256.Create((byte)0x0F);
        return (
            Avx2.Shuffle((nibbles << 4).AsByte(), bytes & low)
            | Avx2.Shuffle(nibbles.AsByte(), (bytes.AsUInt32() >>> 4).AsByte() & low)
        )
            .AsUInt32()
            .AsVector();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Swap(Vector<uint> x, int shift, uint mask) =>
        (x >>> shift) & new Vector<uint>(mask) | (x & new Vector<uint>(mask)) << shift;

    /// <summary>
    /// Past the direction numbers, a coordinate is a Latin hypercube column: one point in each of the strata, in a
    /// hashed order.
    /// </summary>
    private static void Stratify(ulong key, long first, long count, Span<double> values)
    {
        RandomSequence.Fill(key, first, values);
        ulong mask = (ulong)count - 1,
            a = RandomSequence.Bits(key, -1),
            b = RandomSequence.Bits(key, -2),
            c = RandomSequence.Bits(key, -3);
        int half = BitOperations.Log2((ulong)count) / 2;
        for (int i = 0; i < values.Length; i++)
        {
            ulong x = ((ulong)(first + i) * (a | 1) + (a >> 32)) & mask;
            x = ((x ^ x >> half) * (b | 1) + (b >> 32)) & mask;
            x = ((x ^ x >> half) * (c | 1) + (c >> 32)) & mask;
            values[i] = Math.Min((x + values[i]) / count, 1 - 1e-16);
        }
    }

    /// <summary>
    /// The first <see cref="MaxRun"/> points of a dimension, then its direction numbers, all with their bits reversed.
    /// </summary>
    private static uint[] Table(int dimension)
    {
        Span<uint> m = stackalloc uint[Bits];
        m.Fill(1);
        if (dimension > 0)
        {
            string[] numbers = (lines ??= ReadLines())[dimension - 1].Split(' ');
            uint polynomial = uint.Parse(numbers[0], CultureInfo.InvariantCulture);
            int degree = numbers.Length - 1;
            for (int k = 0; k < degree; k++)
            {
                m[k] = uint.Parse(numbers[k + 1], CultureInfo.InvariantCulture);
            }

            for (int k = degree; k < Bits; k++)
            {
                m[k] = m[k - degree];
                for (int j = 1; j <= degree; j++)
                {
                    m[k] ^= (polynomial >> (degree - j) & 1) * (m[k - j] << j);
                }
            }
        }

        var table = new uint[MaxRun + Bits];
        for (int k = 0; k < Bits; k++)
        {
            for (int bit = 0; bit <= k; bit++)
            {
                table[MaxRun + k] |= (m[k] >> (k - bit) & 1) << bit;
            }
        }

        for (int i = 1; i < MaxRun; i++)
        {
            table[i] = table[i & (i - 1)] ^ table[MaxRun + BitOperations.TrailingZeroCount(i)];
        }

        return table;
    }

    private static string[] ReadLines()
    {
        using var reader = new StreamReader(typeof(Sobol).Assembly.GetManifestResourceStream("sobol-directions")!);
        return reader.ReadToEnd().Split('\n');
    }
}
