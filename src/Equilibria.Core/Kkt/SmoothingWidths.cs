using System.Runtime.InteropServices;
using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Kkt;

/// <summary>
/// How widely each sampled kink is smoothed: over a fraction of its mean distance, so that enough samples fall within
/// the band to estimate a Jacobian.
/// </summary>
internal sealed class SmoothingWidths(KktConditions conditions, ComputePool pool)
{
    /// <summary>About a fifth of a normal sample then lies in the band of a kink at its mean.</summary>
    private const double FirstBandwidth = 0.25;

    /// <summary>
    /// A width is kept until it is off by this factor, so that F changes only while the point travels.
    /// </summary>
    private const double Drift = 2;

    private readonly Kinks kinks = conditions.Kinks;
    private readonly double[] widths = new double[conditions.Kinks.AnyRandom ? conditions.Kinks.Count : 0];
    private MeanEvaluator? evaluator;
    private double bandwidth = FirstBandwidth;
    private bool isAtResolution;

    /// <summary>
    /// A kink that every sample puts at one place is smoothed over this fraction of the variables' sizes.
    /// </summary>
    public double Resolution { get; set; }

    /// <summary>
    /// Whether some kink is smoothed as little as that. A solution on it is then off by a few times as much.
    /// </summary>
    public bool IsAtResolution => isAtResolution;

    public double Bandwidth => bandwidth;

    /// <summary>
    /// A simulator's kinks cannot be seen, so it is differenced over this fraction of the variables' sizes.
    /// </summary>
    public double DifferenceStep => bandwidth / 6;

    public ReadOnlySpan<double> Current => widths;

    /// <summary>Smooths as another does, whose model has the same kinks.</summary>
    public void TakeFrom(SmoothingWidths other) => other.widths.CopyTo(widths, 0);

    public void Narrow(double factor)
    {
        bandwidth /= factor;
        Kernels.Scale(1 / factor, widths);
    }

    /// <summary>True if a width has changed.</summary>
    public bool AdaptSmoothing(ReadOnlySpan<double> z, SampleSet samples)
    {
        if (widths.Length == 0)
        {
            return false;
        }

        var scales = Measure(z, samples);
        bool hasChanged = false;
        isAtResolution = false;
        for (int k = 0; k < widths.Length; k++)
        {
            double least = Resolution * Math.Sqrt(scales[k].SquaredDerivative);
            double wanted = Math.Max(bandwidth * scales[k].Distance, least);
            isAtResolution |= kinks.IsRandom[k] && wanted <= Drift * least;
            bool isOff = wanted > Drift * widths[k] || wanted < widths[k] / Drift;
            if (kinks.IsRandom[k] && isOff && double.IsFinite(wanted))
            {
                widths[k] = wanted;
                hasChanged = true;
            }
        }

        return hasChanged;
    }

    /// <summary>The fraction of samples that lie within the smoothing band of some kink.</summary>
    public double FractionInBands(ReadOnlySpan<double> z, SampleSet samples)
    {
        if (widths.Length == 0)
        {
            return 1;
        }

        var scales = Measure(z, samples.AsDrawn());
        double fraction = 0;
        for (int k = 0; k < widths.Length; k++)
        {
            fraction += kinks.IsRandom[k] ? scales[k].FractionInBand : 0;
        }

        return Math.Min(fraction, 1);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("widths", widths);
        archive.Transfer("bandwidth", ref bandwidth);
        archive.Transfer("is at resolution", ref isAtResolution);
    }

    private Span<Scale> Measure(ReadOnlySpan<double> z, SampleSet samples)
    {
        double[] direction = new double[z.Length];
        double[] results = new double[3 * widths.Length];
        var random = new RandomSequence(0);
        for (int i = 0; i < conditions.FirstMultiplier; i++)
        {
            direction[i] = random.NextProbe() * Mcp.Magnitude(z[i], conditions.Lower[i], conditions.Upper[i]);
        }

        evaluator ??= new MeanEvaluator(conditions.Programs.Mean(Quantity.KinkScales), pool);
        evaluator.Evaluate(samples, z, direction, widths, results);
        return MemoryMarshal.Cast<double, Scale>(results.AsSpan());
    }

    /// <summary>One kink's part of <see cref="Quantity.KinkScales"/>.</summary>
    private readonly record struct Scale(double Distance, double SquaredDerivative, double FractionInBand);
}
