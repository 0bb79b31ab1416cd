using Equilibria.LinearAlgebra;

namespace Equilibria.Sets;

/// <summary>Lower ≤ ⟨Coefficients, x⟩ ≤ Upper.</summary>
internal sealed record LinearRow(double[] Coefficients, double Lower, double Upper)
{
    /// <summary>
    /// What a projection's rounding may leave of a violation, relative to the sizes of the row and the point.
    /// </summary>
    private const double Slack = 1e-9;

    public double Length { get; } = Kernels.Norm(Coefficients);

    public bool IsEquality => Lower == Upper;

    public bool IsWellFormed(int dimension) =>
        Coefficients.Length == dimension && Kernels.AllFinite(Coefficients) && Lower <= Upper;

    public bool Holds(ReadOnlySpan<double> x)
    {
        double value = Kernels.Dot(Coefficients, x);
        double slack = Slack * Length * Kernels.Norm(x);
        return value >= Lower - slack && value <= Upper + slack;
    }
}
