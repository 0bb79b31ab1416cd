using Equilibria.Numerics;
using Equilibria.Running;
using MathNet.Numerics;

namespace Equilibria.Methods;

/// <summary>
/// Samples the map at x + z, with z uniform in the solid ball of radius ε (Yousefian, Nedić and Shanbhag). That makes a
/// map bounded by C Lipschitz, at a cost of at most εC in the objective. The radius is fixed, or falls as ε₀/kᵇ.
/// </summary>
internal sealed class LocalSmoothing(int dimension, double initialRadius, double decay, double bound, ulong key)
{
    private readonly double[] point = new double[dimension];
    private readonly double steepness = bound * Factor(dimension);
    private readonly RandomSequence random = new(0);

    public static LocalSmoothing? Create(Run run, Constants constants)
    {
        string kind = run.Settings.Choice("smoothing", "none", "fixed", "iterative");
        if (kind == "none")
        {
            return run.Settings.Has("radius") || run.Settings.Has("radius-decay")
                ? throw new InputException("a radius needs --option smoothing=fixed or smoothing=iterative")
                : null;
        }

        if (kind == "fixed" && run.Settings.Has("radius-decay"))
        {
            throw new InputException("radius-decay needs --option smoothing=iterative");
        }

        int n = run.Problem.Dimension;
        double decay = kind == "fixed" ? 0 : run.Settings.Number("radius-decay", 0.5, below: 1.0000001);

        // Steps are capped in proportion to the radius. If that falls as 1/k, it must start wide for them to add up to
        // enough.
        double radius = run.Settings.Number("radius", () =>
            constants.Diameter * (decay == 0 ? 0.02 : 0.3 * Math.Pow(1e4, Math.Max(0, decay - 0.5)))
        );
        return new LocalSmoothing(n, radius, decay, constants.Bound, run.Key(Purpose.Smoothing));
    }

    /// <summary>2Γ(n/2 + 1)/(√π Γ((n + 1)/2)), which grows as √(2n/π).</summary>
    public static double Factor(int n) =>
        2
        * Math.Exp(SpecialFunctions.GammaLn(n / 2.0 + 1) - SpecialFunctions.GammaLn((n + 1) / 2.0))
        / Math.Sqrt(Math.PI);

    /// <summary>ε at step k, from 1.</summary>
    public double Radius(long k) =>
        decay == 0 ? initialRadius : initialRadius / (decay == 0.5 ? Math.Sqrt(k) : Math.Pow(k, decay));

    /// <summary>L(ε) at step k.</summary>
    public double Lipschitz(long k) => steepness / Radius(k);

    public ReadOnlySpan<double> Perturb(ReadOnlySpan<double> x, long sample)
    {
        random.Restart(RandomSequence.Derive(key, sample));
        random.FillNormal(point);
        Kernels.Scale(
            Radius(sample + 1) * Math.Pow(random.NextUniform(), 1.0 / dimension) / Kernels.Norm(point),
            point
        );
        Kernels.AddScaled(1, x, point);
        return point;
    }
}
