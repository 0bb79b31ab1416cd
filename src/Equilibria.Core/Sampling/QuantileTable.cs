using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using MathNet.Numerics;

namespace Equilibria.Sampling;

/// <summary>
/// A quantile function that has no closed form, as a cubic Hermite spline. It maps a normal score to y, the logarithm
/// (gamma) or the logit (beta) of the quantile: in those coordinates the curve is close to a line. Knots are found when
/// first needed.
/// </summary>
/// <param name="tail">The probability above y if asked for the upper tail, and else below it.</param>
/// <param name="logDensity">The logarithm of y's density.</param>
/// <param name="centre">A typical y, from which each knot is sought.</param>
internal sealed class QuantileTable(Func<double, bool, double> tail, Func<double, double> logDensity, double centre)
{
    /// <summary>No uniform draw has a normal score beyond this.</summary>
    private const int LargestScore = 9;

    private const int KnotsPerUnit = 24;
    private const int Knots = 2 * LargestScore * KnotsPerUnit + 1;
    private const int MostIterations = 200;
    private const double Precision = 1e-12;

    /// <summary>
    /// Below this y, the first term of a tail's series is exact to rounding, and exp(y) may underflow.
    /// </summary>
    private const double SeriesBelow = -30;

    /// <summary>Above this logit, 1 − x has lost too many digits, so the mirrored law is used.</summary>
    private const double MirrorAbove = 15;

    /// <summary>Each knot's value, NaN until it is found, and then its derivative.</summary>
    private double[]? knots;

    public static QuantileTable Gamma(double shape) =>
        new(
            (y, upper) => GammaTail(shape, y, upper),
            y => shape * y - Math.Exp(y) - SpecialFunctions.GammaLn(shape),
            Math.Log(shape)
        );

    public static QuantileTable Beta(double a, double b) =>
        new(
            (y, upper) => upper ? BetaBelow(b, a, -y) : BetaBelow(a, b, y),
            y => -a * Softplus(-y) - b * Softplus(y) - SpecialFunctions.BetaLn(a, b),
            Math.Log(a / b)
        );

    /// <summary>Replaces each probability with the transformed quantile.</summary>
    public void Apply(Span<double> values)
    {
        double[] table = knots ??= Kernels.Filled(2 * Knots, double.NaN);
        NormalQuantile.Apply(values, LargestScore * KnotsPerUnit, KnotsPerUnit);
        foreach (ref double value in values)
        {
            int k = (int)value;
            double t = value - k;
            double left = Knot(table, k);
            double rise = Knot(table, k + 1) - left;
            double leftSlope = table[2 * k + 1];
            double rightSlope = table[2 * k + 3];
            double square = 3 * rise - 2 * leftSlope - rightSlope;
            double cube = leftSlope + rightSlope - 2 * rise;
            value = left + t * (leftSlope + t * (square + t * cube));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Knot(double[] table, int k)
    {
        if (double.IsNaN(Volatile.Read(ref table[2 * k])))
        {
            FindKnot(table, k);
        }

        return table[2 * k];
    }

    /// <summary>Threads that race to find a knot write the same numbers, and the value goes last.</summary>
    private void FindKnot(double[] table, int k)
    {
        double score = (double)k / KnotsPerUnit - LargestScore;
        double y = QuantileAt(score);
        table[2 * k + 1] = Math.Exp(-score * score / 2 - logDensity(y)) / Math.Sqrt(2 * Math.PI) / KnotsPerUnit;
        Volatile.Write(ref table[2 * k], y);
    }

    /// <summary>Newton's method on the logarithm of the nearer tail, which is concave, kept inside a bracket.</summary>
    private double QuantileAt(double score)
    {
        double target = Math.Log(0.5 * SpecialFunctions.Erfc(Math.Abs(score) / Math.Sqrt(2)));
        bool upper = score > 0;
        double y = centre;
        double low = double.NegativeInfinity;
        double high = double.PositiveInfinity;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            double logTail = Math.Log(tail(y, upper));
            double excess = upper ? target - logTail : logTail - target;
            if (excess > 0)
            {
                high = y;
            }
            else
            {
                low = y;
            }

            double longestStep = 1 + Math.Abs(y - centre);
            double next = y - Math.Clamp(excess * Math.Exp(logTail - logDensity(y)), -longestStep, longestStep);
            if (Math.Abs(next - y) <= Precision * (1 + Math.Abs(y)))
            {
                break;
            }

            if (next > low && next < high)
            {
                y = next;
            }
            else
            {
                y = double.IsFinite(high - low) ? (low + high) / 2 : y - Math.CopySign(longestStep, excess);
            }
        }

        return y;
    }

    private static double GammaTail(double shape, double y, bool upper)
    {
        if (y < SeriesBelow)
        {
            double below = Math.Exp(shape * y - SpecialFunctions.GammaLn(shape + 1));
            return upper ? 1 - below : below;
        }

        return upper
            ? SpecialFunctions.GammaUpperRegularized(shape, Math.Exp(y))
            : SpecialFunctions.GammaLowerRegularized(shape, Math.Exp(y));
    }

    private static double BetaBelow(double a, double b, double y) =>
        y switch
        {
            < SeriesBelow => Math.Exp(a * y - Math.Log(a) - SpecialFunctions.BetaLn(a, b)),
            > MirrorAbove => 1 - BetaBelow(b, a, -y),
            _ => SpecialFunctions.BetaRegularized(a, b, 1 / (1 + Math.Exp(-y))),
        };

    private static double Softplus(double y) => Math.Max(y, 0) + Math.Log(1 + Math.Exp(-Math.Abs(y)));
}
