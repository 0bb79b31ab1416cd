using System.Runtime.CompilerServices;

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
            Op.LogSlope => a < 0 ? double.NaN : 1 / a,
            Op.Add => a + b,
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.Power => Math.Pow(a, b),
            Op.Max => Math.Max(a, b),
            Op.Min => Math.Min(a, b),
            Op.Step => Step(a, b),
            Op.SoftPlus => Math.Max(a, 0) + 2 * b * b / (Radius(a, b) + Math.Abs(a)),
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

    /// <summary>√(gap² + 4·width²), kept above zero so that a width of zero gives the kink itself.</summary>
    public static double Radius(double gap, double width) => Math.Sqrt(gap * gap + 4 * width * width + Tiny);

    private static double SoftStep(double gap, double width)
    {
        double radius = Radius(gap, width);
        double tail = 2 * width * width / (radius * (radius + Math.Abs(gap)));
        return gap switch
        {
            > 0 => 1 - tail,
            0 => 0.5,
            _ => tail,
        };
    }

    private static double SoftPeak(double gap, double width)
    {
        double radius = Radius(gap, width);
        double ratio = width / radius;
        return 2 * ratio * ratio / radius;
    }
}
