using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Equilibria.Sampling;

namespace Equilibria;

/// <summary>
/// A seeded stream of random numbers. Draw number k is a function of <see cref="Key"/> and k alone (SplitMix64), so a
/// stream can be saved as two integers, and filling a span gives what drawing one at a time would.
/// </summary>
public sealed class RandomSequence
{
    /// <summary>The bits of 1.0. With 52 random bits below them they make a number in [1, 2).</summary>
    internal const ulong BitsOfOne = 0x3FF0000000000000;

    private const ulong Increment = 0x9E3779B97F4A7C15;
    private const ulong FirstMultiplier = 0xBF58476D1CE4E5B9;
    private const ulong SecondMultiplier = 0x94D049BB133111EB;

    /// <summary>Taken from a number in [1, 2), this leaves one strictly between 0 and 1.</summary>
    private const double AlmostOne = 1 - 1.0 / (1L << 53);

    /// <summary>Starts the stream that belongs to a seed.</summary>
    public RandomSequence(long seed) => Key = Derive(0, seed);

    /// <summary>Identifies the stream.</summary>
    public ulong Key { get; private set; }

    /// <summary>How many numbers have been drawn.</summary>
    public long Position { get; private set; }

    /// <summary>Continues a stream from its saved <see cref="Key"/> and <see cref="Position"/>.</summary>
    public static RandomSequence Restore(ulong key, long position) => new(0) { Key = key, Position = position };

    /// <summary>An independent stream for each <paramref name="index"/>. This stream does not advance.</summary>
    public RandomSequence Split(long index) => Restore(Derive(Key, index), 0);

    /// <summary>A uniform draw strictly between 0 and 1.</summary>
    public double NextUniform() => Uniform(Key, Position++);

    /// <summary>A standard normal draw.</summary>
    public double NextNormal() => NormalQuantile.Of(NextUniform());

    /// <summary>Fills a span with uniform draws strictly between 0 and 1.</summary>
    public void FillUniform(Span<double> values)
    {
        Fill(Key, Position, values);
        Position += values.Length;
    }

    /// <summary>Fills a span with standard normal draws.</summary>
    public void FillNormal(Span<double> values)
    {
        FillUniform(values);
        NormalQuantile.Apply(values, 0, 1);
    }

    /// <summary>A uniform draw between −1 and 1.</summary>
    internal double NextSigned() => 2 * NextUniform() - 1;

    /// <summary>
    /// An entry of a probing direction: a random sign, and a size from ½ to 1 so that equal terms of opposite signs do
    /// not cancel.
    /// </summary>
    internal double NextProbe()
    {
        double u = NextUniform();
        return u < 0.5 ? u - 1 : u;
    }

    internal void Restart(ulong key)
    {
        Key = key;
        Position = 0;
    }

    internal static ulong Derive(ulong key, long index) =>
        Mix(Mix(key ^ FirstMultiplier) + Mix((ulong)index + Increment));

    internal static ulong Bits(ulong key, long position) => Mix(key + (ulong)position * Increment);

    internal static double Uniform(ulong key, long position) =>
        BitConverter.UInt64BitsToDouble(Bits(key, position) >> 12 | BitsOfOne) - AlmostOne;

    /// <summary><see cref="Uniform"/> at consecutive positions, in SIMD lanes.</summary>
    internal static void Fill(ulong key, long position, Span<double> values)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(values);
        var counter = Vector.CreateSequence(key + (ulong)position * Increment, Increment);
        var stride = new Vector<ulong>(unchecked((ulong)Vector<ulong>.Count * Increment));
        foreach (ref var vector in vectors)
        {
            var z = (counter ^ counter >>> 30) * FirstMultiplier;
            z = (z ^ z >>> 27) * SecondMultiplier;
            z ^= z >>> 31;
            vector = Vector.AsVectorDouble(z >>> 12 | new Vector<ulong>(BitsOfOne)) - new Vector<double>(AlmostOne);
            counter += stride;
        }

        for (int i = vectors.Length * Vector<double>.Count; i < values.Length; i++)
        {
            values[i] = Uniform(key, position + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong z)
    {
        z = (z ^ z >> 30) * FirstMultiplier;
        z = (z ^ z >> 27) * SecondMultiplier;
        return z ^ z >> 31;
    }
}
