using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>F(z) = value + J(z − origin). The origin and the value may be changed between solves.</summary>
internal sealed class LinearMcp(
    double[] lower,
    double[] upper,
    ComputePool pool,
    Jacobian jacobian,
    double[]? typicalSizes = null
) : Mcp(lower, upper, pool)
{
    private readonly double[] shift = new double[lower.Length];

    public Iterate Origin { get; } = new(lower.Length);

    public override double[]? KnownSizes => typicalSizes;

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h)
    {
        Kernels.Subtract(z, Origin.Point, shift);
        jacobian.Multiply(shift, h);
        Kernels.AddScaled(1, Origin.Value, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z) => jacobian;
}
