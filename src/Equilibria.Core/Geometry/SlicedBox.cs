using Equilibria.Numerics;

namespace Equilibria.Geometry;

/// <summary>A box with one linear constraint; with equal coefficients and an equality, a capped simplex.</summary>
internal sealed class SlicedBox(double[] lower, double[] upper, LinearRow row) : FeasibleSet(lower, upper)
{
    internal override string Kind =>
        row.Lower == row.Upper
        && !row.Coefficients.AsSpan().ContainsAnyExcept(row.Coefficients[0])
        && Array.TrueForAll(Lower, bound => bound == 0)
            ? "capped simplex"
            : "box with one linear constraint";

    /// <summary>
    /// A budget on amounts that have floors confines them to a simplex, which is often far smaller than the box.
    /// </summary>
    internal override double Diameter =>
        Array.TrueForAll(row.Coefficients, a => a > 0)
        && (row.Upper - Kernels.Dot(row.Coefficients, Lower)) / row.Coefficients.Min() is >= 0 and var reach
            ? Math.Min(base.Diameter, Math.Sqrt(2) * reach)
            : base.Diameter;

    /// <summary>
    /// The projection is clamp(x − λa) for the λ that meets the constraint. The constraint's value is piecewise linear
    /// and falling in λ, so Newton's method inside a bracket ends on the exact root.
    /// </summary>
    internal override void Project(Span<double> x, Span<double> scratch)
    {
        double[] a = row.Coefficients;
        var (value, slope) = Measure(x, 0);
        double target = Math.Clamp(value, row.Lower, row.Upper),
            multiplier = 0,
            low = double.NegativeInfinity,
            high = double.PositiveInfinity;
        for (int iteration = 0; iteration < 200 && Math.Abs(value - target) > 4e-16 * Math.Abs(target); iteration++)
        {
            if (value > target)
            {
                low = multiplier;
            }
            else
            {
                high = multiplier;
            }

            double next =
                slope > 0
                    ? multiplier + (value - target) / slope
                    : 2 * multiplier + (value - target) / (row.Length * row.Length);
            if (next == multiplier)
            {
                break;
            }

            if (!(next > low && next < high))
            {
                next = (low + high) / 2;
            }

            if (!(next > low && next < high))
            {
                break;
            }

            (value, slope) = Measure(x, multiplier = next);
        }

        if (multiplier != 0)
        {
            Kernels.AddScaled(-multiplier, a, x);
        }

        Kernels.Clamp(x, Lower, Upper);
    }

    internal override IEnumerable<Relation> Describe(Expr[] x) => row.Describe(x);

    private (double Value, double Slope) Measure(ReadOnlySpan<double> x, double multiplier)
    {
        double[] a = row.Coefficients,
            lower = Lower,
            upper = Upper;
        double value = 0,
            slope = 0;
        for (int i = 0; i < x.Length; i++)
        {
            double free = x[i] - multiplier * a[i],
                held = free < lower[i] ? lower[i]
                : free > upper[i] ? upper[i]
                : free;
            value += a[i] * held;
            slope += held == free ? a[i] * a[i] : 0;
        }

        return (value, slope);
    }
}
