using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using MathNet.Numerics;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// Samples the map at x + z, with z uniform in the solid ball of radius ε (Yousefian, Nedić and Shanbhag). That makes a
/// map bounded by C Lipschitz, at a cost of at most εC in the objective. The radius is fixed, or falls as ε₀/kᵇ.
/// </summary>
internal sealed class LocalSmoothing(int dimension, double initialRadius, double decay, double bound, ulong key)
{
    /// <summary>Default radii, as fractions of the diameter: small if it stays, and large if it shrinks.</summary>
    private const double FixedFraction = 0.02;

    private const double ShrinkingFraction = 0.3;

    /// <summary>
    /// Steps are capped in proportion to the radius. One that falls faster than 1/√k starts so much wider that the two
    /// meet after this many steps.
    /// </summary>
    private const double StepsToMeet = 1e4;

    private readonly double[] point = new double[dimension];
    private readonly double steepness = bound * Factor(dimension);
    private readonly RandomSequence random = new(0);

    public static LocalSmoothing? Create(Run run, Constants constants)
    {
        var settings = run.Settings;
        string kind = settings.Choice("smoothing", "none", "fixed", "iterative");
        if (kind == "none")
        {
            return settings.Has("radius") || settings.Has("radius-decay")
                ? throw new InputException("a radius needs --option smoothing=fixed or smoothing=iterative")
                : null;
        }

        if (kind == "fixed" && settings.Has("radius-decay"))
        {
            throw new InputException("radius-decay needs --option smoothing=iterative");
        }

        double decay =
            kind == "fixed" ? 0 : settings.Number("radius-decay", 0.5, Allowed.PositiveBelow(Allowed.JustAboveOne));
        double fraction =
            decay == 0 ? FixedFraction : ShrinkingFraction * Math.Pow(StepsToMeet, Math.Max(0, decay - 0.5));
        double radius = settings.Number("radius", () => constants.Diameter * fraction);
        return new LocalSmoothing(run.Problem.Dimension, radius, decay, constants.Bound, run.Key(Purpose.Smoothing));
    }

    /// <summary>2Γ(n/2 + 1)/(√π Γ((n + 1)/2)), which grows as √(2n/π).</summary>
    public static double Factor(int n)
    {
        double logRatio = SpecialFunctions.GammaLn(n / 2.0 + 1) - SpecialFunctions.GammaLn((n + 1) / 2.0);
        return 2 * Math.Exp(logRatio) / Math.Sqrt(Math.PI);
    }

    /// <summary>ε at step k, from 1.</summary>
    public double Radius(long k) =>
        decay switch
        {
            0 => initialRadius,
            0.5 => initialRadius / Math.Sqrt(k),
            _ => initialRadius / Math.Pow(k, decay),
        };

    /// <summary>L(ε) at step k.</summary>
    public double Lipschitz(long k) => steepness / Radius(k);

    /// <summary>x + z, where z has a normal direction and the length εU^(1/n).</summary>
    public ReadOnlySpan<double> Perturb(ReadOnlySpan<double> x, long sample)
    {
        random.Restart(RandomSequence.Derive(key, sample));
        random.FillNormal(point);
        double length = Radius(sample + 1) * Math.Pow(random.NextUniform(), 1.0 / dimension);
        Kernels.Scale(length / Kernels.Norm(point), point);
        Kernels.AddScaled(1, x, point);
        return point;
    }
}
