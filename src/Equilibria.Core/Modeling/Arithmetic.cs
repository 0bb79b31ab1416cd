using System.Runtime.CompilerServices;
using Equilibria.Sampling;

namespace Equilibria.Modeling;

/// <summary>The meaning of each operation on plain numbers.</summary>
internal static class Arithmetic
{
    /// <summary>Added under a square root, this keeps it above zero and changes no number of ordinary size.</summary>
    public const double Tiny = 1e-300;

    public static double Apply(Op op, double a, double b) =>
        op switch
        {
            Op.Abs => Math.Abs(a),
            Op.Sqrt => Math.Sqrt(a),
            Op.Exp => Math.Exp(a),
            Op.Log => Math.Log(a),
            Op.LogDerivative => a < 0 ? double.NaN : 1 / a,
            Op.Add => a + b,
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.Power => Math.Pow(a, b),
            Op.Max => Math.Max(a, b),
            Op.Min => Math.Min(a, b),
            Op.Sin => Math.Sin(a),
            Op.Cos => Math.Cos(a),
            Op.NormCdf => StandardNormal.Cdf(a),
            Op.Floor => Math.Floor(a),
            Op.Mod => a - b * Math.Floor(a / b),
            Op.Gate => a == 0 ? 0 : b,
            Op.Expectation or Op.Cvar or Op.Quantile => a,
            Op.Step => Step(a, b),
            Op.SoftPlus => SoftPlus(a, b),
            Op.SoftStep => SoftStep(a, b),
            Op.SoftPeak => SoftPeak(a, b),
            _ => throw new ArgumentOutOfRangeException(nameof(op)),
        };

    /// <summary>
    /// It does not branch on the side: which side of a kink a sample falls on is what no processor can predict.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Step(double a, double b)
    {
        if (double.IsNaN(a - b))
        {
            return a == b ? 0.5 : double.NaN;
        }

        int isAbove = a > b ? 1 : 0;
        int isNotBelow = a >= b ? 1 : 0;
        return 0.5 * (isAbove + isNotBelow);
    }

    /// <summary>
    /// max(gap, 0), smoothed over ±width by the parabola ¾(1 − u²). Outside that band it is exact. A kernel with tails
    /// would not do: times a large penalty, its tails outweigh the other costs however far away the kink is.
    /// </summary>
    private static double SoftPlus(double gap, double width)
    {
        double depth = 1 - Math.Abs(InBand(gap, width));
        return Math.Max(gap, 0) + width * depth * depth * depth * (4 - depth) / 16;
    }

    private static double SoftStep(double gap, double width)
    {
        double u = InBand(gap, width);
        return 0.5 + u * (0.75 - 0.25 * u * u);
    }

    private static double SoftPeak(double gap, double width)
    {
        double u = InBand(gap, width);
        return 0.75 * (1 - u * u) / (width + Tiny);
    }

    private static double InBand(double gap, double width) => Math.Clamp(gap / (width + Tiny), -1, 1);
}
