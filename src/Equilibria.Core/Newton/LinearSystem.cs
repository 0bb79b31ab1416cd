using Equilibria.Numerics;

namespace Equilibria.Newton;

/// <summary>H(z) = value + J(z − origin). The origin and the value may be changed between solves.</summary>
internal sealed class LinearSystem(
    double[] lower,
    double[] upper,
    Team team,
    Jacobian jacobian,
    double[]? naturalSizes = null
) : BoxSystem(lower, upper, team)
{
    private readonly double[] shift = new double[lower.Length];

    public Iterate Origin { get; } = new(lower.Length);

    public override double[]? NaturalSizes => naturalSizes;

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h)
    {
        Kernels.Subtract(z, Origin.Point, shift);
        jacobian.Multiply(shift, h);
        Kernels.AddScaled(1, Origin.Value, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z) => jacobian;
}
