using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Sampling;

/// <summary>
/// The standard normal quantile, by Acklam's rational approximation (relative error below 1.2e-9), in SIMD lanes.
/// </summary>
internal static unsafe class NormalQuantile
{
    /// <summary>Acklam's central formula holds for probabilities within this of one half.</summary>
    private const double CentralReach = 0.5 - 0.02425;

    /// <summary>One bit of a word marks each draw of a batch.</summary>
    private const int Batch = 64;

    /// <summary>Any probability in a tail, to fill the lanes that are left over.</summary>
    private const double Filler = 0.01;

    public static double Of(double u)
    {
        var lanes = new Vector<double>(u);
        var quantile = Math.Abs(u - 0.5) <= CentralReach ? Central(lanes) : Tail(lanes);
        return quantile[0];
    }

    /// <summary>Replaces each probability with mean + deviation × its quantile.</summary>
    [SkipLocalsInit]
    public static void Apply(Span<double> values, double mean, double deviation)
    {
        int whole = values.Length / Vector<double>.Count * Vector<double>.Count;
        double* given = stackalloc double[Batch];
        double* tails = stackalloc double[2 * Batch + Vector<double>.Count];
        int* places = stackalloc int[2 * Batch];
        fixed (double* all = values)
        {
            // One draw in twenty is in a tail and needs a logarithm. Those are packed together, so that they fill their
            // own lanes and their long chains of steps overlap.
            int count = 0;
            for (int first = 0; first < whole; first += Batch)
            {
                ulong inTail = ApplyCentral(all + first, Math.Min(Batch, whole - first), given, mean, deviation);
                for (; inTail != 0; inTail &= inTail - 1)
                {
                    int place = BitOperations.TrailingZeroCount(inTail);
                    places[count] = first + place;
                    tails[count++] = given[place];
                }

                if (count >= Batch || first + Batch >= whole)
                {
                    ApplyTails(tails, count, mean, deviation);
                    for (; count > 0; count--)
                    {
                        all[places[count - 1]] = tails[count - 1];
                    }
                }
            }
        }

        foreach (ref double value in values[whole..])
        {
            value = MultiplyAdd(new Vector<double>(Of(value)), new Vector<double>(deviation), mean)[0];
        }
    }

    /// <summary>
    /// Keeps the probabilities in <paramref name="given"/>, and returns a bit for each that is in a tail.
    /// </summary>
    private static ulong ApplyCentral(double* batch, int length, double* given, double mean, double deviation)
    {
        ulong inTail = 0;
        for (int i = length - Vector<double>.Count; i >= 0; i -= Vector<double>.Count)
        {
            var u = Vector.Load(batch + i);
            inTail = inTail << Vector<double>.Count | TailLanes(u);
            Vector.Store(u, given + i);
            Vector.Store(MultiplyAdd(Central(u), new Vector<double>(deviation), mean), batch + i);
        }

        return inTail;
    }

    /// <summary>There is room for one more vector after the last.</summary>
    private static void ApplyTails(double* tails, int count, double mean, double deviation)
    {
        Vector.Store(new Vector<double>(Filler), tails + count);
        for (int k = 0; k < count; k += Vector<double>.Count)
        {
            Vector.Store(MultiplyAdd(Tail(Vector.Load(tails + k)), new Vector<double>(deviation), mean), tails + k);
        }
    }

    /// <summary>A bit for each lane whose probability is beyond the central formula's reach.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint TailLanes(Vector<double> u)
    {
        var room = new Vector<double>(CentralReach) - Vector.Abs(u - new Vector<double>(0.5));
        if (Vector<double>.Count == 2)
        {
            return room.AsVector128().ExtractMostSignificantBits();
        }

        return Vector<double>.Count == 4
            ? room.AsVector256().ExtractMostSignificantBits()
            : (uint)room.AsVector512().ExtractMostSignificantBits();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Central(Vector<double> u)
    {
        var q = u - new Vector<double>(0.5);
        var r = q * q;
        var top = Quintic(
            r,
            -3.969683028665376e+01,
            2.209460984245205e+02,
            -2.759285104469687e+02,
            1.383577518672690e+02,
            -3.066479806614716e+01,
            2.506628277459239e+00
        );
        var bottom = Quintic(
            r,
            -5.447609879822406e+01,
            1.615858368580409e+02,
            -1.556989798598866e+02,
            6.680131188771972e+01,
            -1.328068155288572e+01,
            1
        );
        return q * top / bottom;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Tail(Vector<double> u)
    {
        var q = Vector.SquareRoot(-2 * Log(Vector.MinNative(u, Vector<double>.One - u)));
        var top = Quintic(
            q,
            -7.784894002430293e-03,
            -3.223964580411365e-01,
            -2.400758277161838e+00,
            -2.549732539343734e+00,
            4.374664141464968e+00,
            2.938163982698783e+00
        );
        var bottom = Quintic(
            q,
            0,
            7.784695709041462e-03,
            3.224671290700398e-01,
            2.445134137142996e+00,
            3.754408661907416e+00,
            1
        );
        var lower = top / bottom;
        return Vector.ConditionalSelect(Vector.LessThan(u, new Vector<double>(0.5)), lower, -lower);
    }

    /// <summary>
    /// Of positive, normal numbers, to rounding. The library's routine is a call that cannot be precompiled, and checks
    /// for cases that do not occur here. With x = 2ᵉm and s = (m − 1)/(m + 1), it is e·ln 2 + 2(s + s³/3 + s⁵/5 + …).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Log(Vector<double> x)
    {
        const ulong BitsOfRootHalf = 0x3FE6A09E667F3BCD;
        const ulong BitsOfTwoToThe52 = 0x4330000000000000;
        const ulong Mantissa = (1UL << 52) - 1;
        const double Ln2 = 0.6931471805599453;

        // The exponent is taken so that m lies between √½ and √2.
        var bits = Vector.AsVectorUInt64(x) + new Vector<ulong>(RandomSequence.BitsOfOne - BitsOfRootHalf);
        var m = Vector.AsVectorDouble((bits & new Vector<ulong>(Mantissa)) + new Vector<ulong>(BitsOfRootHalf));
        var exponent =
            Vector.AsVectorDouble(bits >>> 52 | new Vector<ulong>(BitsOfTwoToThe52))
            - new Vector<double>((1L << 52) + 1023);
        var s = (m - Vector<double>.One) / (m + Vector<double>.One);
        var square = s * s;
        var cube = square * square * square;
        var early = Quintic(square, 2.0 / 11, 2.0 / 9, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2);
        var late = MultiplyAdd(MultiplyAdd(new Vector<double>(2.0 / 17), square, 2.0 / 15), square, 2.0 / 13);
        return MultiplyAdd(s, MultiplyAdd(cube * cube, late, early), exponent * Ln2);
    }

    /// <summary>ax⁵ + bx⁴ + … + f, by Horner's rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Quintic(Vector<double> x, double a, double b, double c, double d, double e, double f)
    {
        var sum = MultiplyAdd(new Vector<double>(a), x, b);
        sum = MultiplyAdd(sum, x, c);
        sum = MultiplyAdd(sum, x, d);
        sum = MultiplyAdd(sum, x, e);
        return MultiplyAdd(sum, x, f);
    }
}
