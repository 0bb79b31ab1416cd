using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Sampling;

/// <summary>
/// The standard normal quantile, by Acklam's rational approximation (relative error below 1.2e-9), in SIMD lanes.
/// </summary>
internal static class NormalQuantile
{
    private const double Centre = 0.5 - 0.02425;
    private const int Batch = 64;

    public static double Of(double u)
    {
        var lanes = new Vector<double>(u);
        return (Math.Abs(u - 0.5) <= Centre ? Middle(lanes) : Tail(lanes))[0];
    }

    /// <summary>Replaces each probability with mean + deviation × its quantile.</summary>
    [SkipLocalsInit]
    public static unsafe void Apply(Span<double> values, double mean, double deviation)
    {
        int width = Vector<double>.Count,
            whole = values.Length / width * width;
        double* given = stackalloc double[Batch],
            tails = stackalloc double[Batch + 8];
        int* places = stackalloc int[Batch];
        Vector<double> shift = new(mean),
            scale = new(deviation);
        fixed (double* all = values)
        {
            for (double* p = all; p < all + whole; p += Batch)
            {
                // One draw in twenty is in a tail and needs a logarithm. Those are marked, and then packed together so
                // that they fill their own lanes.
                ulong marks = 0;
                for (int i = (int)Math.Min(Batch, all + whole - p) - width; i >= 0; i -= width)
                {
                    var u = Vector.Load(p + i);
                    marks =
                        marks << width | SignBits(new Vector<double>(Centre) - Vector.Abs(u - new Vector<double>(0.5)));
                    Vector.Store(u, given + i);
                    Vector.Store(MultiplyAdd(Middle(u), scale, shift), p + i);
                }

                int count = 0;
                for (; marks != 0; marks &= marks - 1, count++)
                {
                    tails[count] = given[places[count] = BitOperations.TrailingZeroCount(marks)];
                }

                Vector.Store(new Vector<double>(0.01), tails + count);
                for (int k = 0; k < count; k += width)
                {
                    Vector.Store(MultiplyAdd(Tail(Vector.Load(tails + k)), scale, shift), tails + k);
                }

                for (int k = 0; k < count; k++)
                {
                    p[places[k]] = tails[k];
                }
            }

            for (int i = whole; i < values.Length; i++)
            {
                all[i] = MultiplyAdd(new Vector<double>(Of(all[i])), scale, shift)[0];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint SignBits(Vector<double> x) =>
        Vector<double>.Count == 2 ? x.AsVector128().ExtractMostSignificantBits()
        : Vector<double>.Count == 4 ? x.AsVector256().ExtractMostSignificantBits()
        : (uint)x.AsVector512().ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Middle(Vector<double> u)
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Quintic(
        Vector<double> x,
        double a,
        double b,
        double c,
        double d,
        double e,
        double f
    ) =>
        MultiplyAdd(
            MultiplyAdd(MultiplyAdd(MultiplyAdd(MultiplyAdd(new Vector<double>(a), x, b), x, c), x, d), x, e),
            x,
            f
        );
}
