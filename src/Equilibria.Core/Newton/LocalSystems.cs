using Equilibria.Numerics;

namespace Equilibria.Newton;

/// <summary>H(z) = value + J(z − origin).</summary>
internal sealed class LinearSystem(BoxSystem of, Jacobian jacobian, Scales fixedScales)
    : BoxSystem(of.Lower, of.Upper, of.Team)
{
    private readonly double[] shift = new double[of.Size];

    public double[] Origin { get; } = new double[of.Size];

    public double[] Value { get; } = new double[of.Size];

    public override void Evaluate(ReadOnlySpan<double> z, double smoothing, Span<double> h)
    {
        Kernels.Subtract(z, Origin, shift);
        jacobian.Multiply(shift, h);
        Kernels.AddScaled(1, Value, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z, double smoothing) => jacobian;

    public override void Rescale(ReadOnlySpan<double> z, Scales scales) => fixedScales.CopyTo(scales);
}

/// <summary>A system with sharp kinks, plus a constant.</summary>
internal sealed class ShiftedSystem(BoxSystem of, Scales fixedScales) : BoxSystem(of.Lower, of.Upper, of.Team)
{
    private readonly double[] offset = new double[of.Size];

    public override bool IsKinked => true;

    public override bool IsSharp => true;

    /// <summary>Chooses the constant that gives H this value at this point.</summary>
    public void Match(ReadOnlySpan<double> z, double smoothing, ReadOnlySpan<double> value)
    {
        of.Evaluate(z, smoothing, offset);
        Kernels.Subtract(value, offset, offset);
    }

    public override void Evaluate(ReadOnlySpan<double> z, double smoothing, Span<double> h)
    {
        of.Evaluate(z, smoothing, h);
        Kernels.AddScaled(1, offset, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z, double smoothing) => of.Linearize(z, smoothing);

    public override void Rescale(ReadOnlySpan<double> z, Scales scales) => fixedScales.CopyTo(scales);
}
