using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Equilibria.Numerics.Kernels;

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
        int width = Vector<double>.Count;
        int whole = values.Length / width * width;
        double* given = stackalloc double[Batch];
        double* tails = stackalloc double[Batch + width];
        int* places = stackalloc int[Batch];
        Vector<double> shift = new(mean);
        Vector<double> scale = new(deviation);
        fixed (double* all = values)
        {
            for (double* batch = all; batch < all + whole; batch += Batch)
            {
                // One draw in twenty is in a tail and needs a logarithm. Those are marked, and then packed together so
                // that they fill their own lanes.
                ulong inTail = 0;
                int length = (int)Math.Min(Batch, all + whole - batch);
                for (int i = length - width; i >= 0; i -= width)
                {
                    var u = Vector.Load(batch + i);
                    inTail = inTail << width | TailLanes(u);
                    Vector.Store(u, given + i);
                    Vector.Store(MultiplyAdd(Central(u), scale, shift), batch + i);
                }

                int count = 0;
                for (; inTail != 0; inTail &= inTail - 1)
                {
                    int place = BitOperations.TrailingZeroCount(inTail);
                    places[count] = place;
                    tails[count++] = given[place];
                }

                Vector.Store(new Vector<double>(Filler), tails + count);
                for (int k = 0; k < count; k += width)
                {
                    Vector.Store(MultiplyAdd(Tail(Vector.Load(tails + k)), scale, shift), tails + k);
                }

                for (int k = 0; k < count; k++)
                {
                    batch[places[k]] = tails[k];
                }
            }

            for (int i = whole; i < values.Length; i++)
            {
                all[i] = MultiplyAdd(new Vector<double>(Of(all[i])), scale, shift)[0];
            }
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

    private static Vector<double> Tail(Vector<double> u)
    {
        var q = Vector.SquareRoot(-2 * Vector.Log(Vector.MinNative(u, Vector<double>.One - u)));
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
        return Vector.CopySign(top / bottom, u - new Vector<double>(0.5));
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
