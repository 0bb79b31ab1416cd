using Equilibria.Numerics;

namespace Equilibria.Geometry;

/// <summary>Lower ≤ ⟨Coefficients, x⟩ ≤ Upper.</summary>
internal sealed record LinearRow(double[] Coefficients, double Lower, double Upper)
{
    public double Length { get; } = Kernels.Norm(Coefficients);

    public bool Holds(ReadOnlySpan<double> x)
    {
        double value = Kernels.Dot(Coefficients, x),
            slack = 1e-9 * Length * Kernels.Norm(x);
        return value >= Lower - slack && value <= Upper + slack;
    }

    public IEnumerable<Relation> Describe(Expr[] x)
    {
        var value = Expr.Sum(x.Select((entry, i) => Coefficients[i] * entry));
        if (Lower == Upper)
        {
            yield return value.EqualTo(Upper);
        }

        if (Lower < Upper && double.IsFinite(Upper))
        {
            yield return value <= Upper;
        }

        if (Lower < Upper && double.IsFinite(Lower))
        {
            yield return value >= Lower;
        }
    }
}
