using Equilibria.LinearAlgebra;

namespace Equilibria.Sets;

/// <summary>A box with one linear constraint; with equal coefficients and an equality, a capped simplex.</summary>
internal sealed class SlicedBox(double[] lower, double[] upper, LinearRow row) : FeasibleSet(lower, upper)
{
    private const int MostIterations = 200;

    /// <summary>Two units in the last place.</summary>
    private const double Precision = 4e-16;

    public LinearRow Row => row;

    internal override string Kind => IsCappedSimplex ? "capped simplex" : "box with one linear constraint";

    /// <summary>
    /// A budget on amounts that have floors confines them to a simplex, which is often far smaller than the box.
    /// </summary>
    internal override double Diameter
    {
        get
        {
            bool isBudget = Array.TrueForAll(row.Coefficients, a => a > 0);
            double reach = (row.Upper - Kernels.Dot(row.Coefficients, Lower)) / row.Coefficients.Min();
            return isBudget && reach >= 0 ? Math.Min(base.Diameter, Math.Sqrt(2) * reach) : base.Diameter;
        }
    }

    private bool IsCappedSimplex =>
        row.IsEquality
        && !row.Coefficients.AsSpan().ContainsAnyExcept(row.Coefficients[0])
        && Array.TrueForAll(Lower, bound => bound == 0);

    /// <summary>The projection is clamp(x − λa), for the λ that meets the constraint.</summary>
    internal override void Project(Span<double> x, Span<double> scratch)
    {
        double multiplier = Multiplier(x);
        if (multiplier != 0)
        {
            Kernels.AddScaled(-multiplier, row.Coefficients, x);
        }

        Kernels.Clamp(x, Lower, Upper);
    }

    /// <summary>
    /// The constraint's value is piecewise linear and falling in λ, so Newton's method inside a bracket ends on the
    /// exact root.
    /// </summary>
    private double Multiplier(ReadOnlySpan<double> x)
    {
        var (value, slope) = Measure(x, 0);
        double target = Math.Clamp(value, row.Lower, row.Upper);
        double multiplier = 0;
        double low = double.NegativeInfinity;
        double high = double.PositiveInfinity;
        for (int round = 0; round < MostIterations && Math.Abs(value - target) > Precision * Math.Abs(target); round++)
        {
            if (value > target)
            {
                low = multiplier;
            }
            else
            {
                high = multiplier;
            }

            // Where every coordinate is on a bound the derivative is zero, so the multiplier doubles until one leaves.
            double excess = value - target;
            double next = slope > 0 ? multiplier + excess / slope : 2 * multiplier + excess / (row.Length * row.Length);
            if (next == multiplier)
            {
                break;
            }

            if (!IsBracketed(next))
            {
                next = (low + high) / 2;
            }

            if (!IsBracketed(next))
            {
                break;
            }

            multiplier = next;
            (value, slope) = Measure(x, multiplier);
        }

        return multiplier;

        bool IsBracketed(double candidate) => candidate > low && candidate < high;
    }

    /// <summary>The constraint's value at clamp(x − λa), and how fast it falls with λ.</summary>
    private (double Value, double Slope) Measure(ReadOnlySpan<double> x, double multiplier)
    {
        double[] a = row.Coefficients;
        double[] lower = Lower;
        double[] upper = Upper;
        double value = 0;
        double slope = 0;
        for (int i = 0; i < x.Length; i++)
        {
            double free = x[i] - multiplier * a[i];
            double held = Kernels.Clamp(free, lower[i], upper[i]);
            value += a[i] * held;
            slope += held == free ? a[i] * a[i] : 0;
        }

        return (value, slope);
    }
}
