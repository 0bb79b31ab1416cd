using Equilibria.Numerics;
using MathNet.Numerics;

namespace Equilibria.Sampling;

/// <summary>
/// A quantile function that has no closed form, as a cubic Hermite spline. It maps a normal score to the logarithm
/// (gamma) or the logit (beta) of the quantile: in those coordinates the curve is close to a line. Knots are found when
/// first needed.
/// </summary>
internal sealed class QuantileTable(Func<double, bool, double> tail, Func<double, double> logDensity, double centre)
{
    private const int PerUnit = 24,
        Reach = 9,
        Knots = 2 * Reach * PerUnit + 1;

    private double[]? knots;

    public static QuantileTable Gamma(double shape) =>
        new(
            (y, upper) =>
                y < -30 ? Complement(Math.Exp(shape * y - SpecialFunctions.GammaLn(shape + 1)), upper)
                : upper ? SpecialFunctions.GammaUpperRegularized(shape, Math.Exp(y))
                : SpecialFunctions.GammaLowerRegularized(shape, Math.Exp(y)),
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
        NormalQuantile.Apply(values, Reach * PerUnit, PerUnit);
        foreach (ref double value in values)
        {
            int k = (int)value;
            if (double.IsNaN(Volatile.Read(ref table[2 * k])))
            {
                Solve(table, k);
            }

            if (double.IsNaN(Volatile.Read(ref table[2 * k + 2])))
            {
                Solve(table, k + 1);
            }

            double t = value - k,
                rise = table[2 * k + 2] - table[2 * k],
                left = table[2 * k + 1],
                right = table[2 * k + 3];
            value = table[2 * k] + t * (left + t * (3 * rise - 2 * left - right + t * (left + right - 2 * rise)));
        }
    }

    /// <summary>Newton's method on the logarithm of the nearer tail, which is concave, kept inside a bracket.</summary>
    private void Solve(double[] table, int k)
    {
        double z = (double)k / PerUnit - Reach,
            target = Math.Log(0.5 * SpecialFunctions.Erfc(Math.Abs(z) / Math.Sqrt(2)));
        bool upper = z > 0;
        double y = centre,
            low = double.NegativeInfinity,
            high = double.PositiveInfinity;
        for (int iteration = 0; iteration < 200; iteration++)
        {
            double logTail = Math.Log(tail(y, upper)),
                excess = upper ? target - logTail : logTail - target;
            if (excess > 0)
            {
                high = y;
            }
            else
            {
                low = y;
            }

            double reach = 1 + Math.Abs(y - centre),
                next = y - Math.Clamp(excess * Math.Exp(logTail - logDensity(y)), -reach, reach);
            if (Math.Abs(next - y) <= 1e-12 * (1 + Math.Abs(y)))
            {
                break;
            }

            y =
                next > low && next < high ? next
                : double.IsFinite(high - low) ? (low + high) / 2
                : y - Math.CopySign(reach, excess);
        }

        table[2 * k + 1] = Math.Exp(-z * z / 2 - logDensity(y)) / Math.Sqrt(2 * Math.PI) / PerUnit;
        Volatile.Write(ref table[2 * k], y);
    }

    private static double BetaBelow(double a, double b, double y) =>
        y < -30 ? Math.Exp(a * y - Math.Log(a) - SpecialFunctions.BetaLn(a, b))
        : y > 15 ? 1 - BetaBelow(b, a, -y)
        : SpecialFunctions.BetaRegularized(a, b, 1 / (1 + Math.Exp(-y)));

    private static double Complement(double p, bool upper) => upper ? 1 - p : p;

    private static double Softplus(double y) => Math.Max(y, 0) + Math.Log(1 + Math.Exp(-Math.Abs(y)));
}
