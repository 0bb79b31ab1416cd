using Equilibria.Modeling.Compilation;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Newton;

/// <summary>
/// How widely each kink is smoothed. At the degree μ, a kink is blurred over what moving the variables by the share μ
/// of their sizes would change. A kink whose place is sampled is never blurred less than <see cref="Bandwidth"/> times
/// its mean distance, so that enough samples fall on the slope to estimate a Jacobian. The last width is the relative
/// step of a simulator's finite differences.
/// </summary>
internal sealed class KinkWidths(Run run, bool sampling)
{
    private readonly Kinks kinks = run.Problem.Kinks;
    private readonly double[] slopes = new double[run.Problem.Kinks.Count];
    private readonly double[] distances = new double[run.Problem.Kinks.Count];
    private readonly double[] widths = new double[run.Problem.Kinks.Count + 1];
    private double widthsAt = double.NaN;
    private double bandwidthAt;

    public double Bandwidth = 0.08;

    public ReadOnlySpan<double> At(double smoothing)
    {
        if (smoothing == widthsAt && Bandwidth == bandwidthAt)
        {
            return widths;
        }

        for (int k = 0; k < slopes.Length; k++)
        {
            widths[k] = Math.Max(smoothing * slopes[k], kinks.IsRandom[k] ? Bandwidth * distances[k] : 0);
        }

        widths[^1] = Bandwidth / 2;
        widthsAt = smoothing;
        bandwidthAt = Bandwidth;
        return widths;
    }

    public void Measure(ReadOnlySpan<double> x, ReadOnlySpan<double> sizes, SampleSet samples)
    {
        if (kinks.Count == 0)
        {
            return;
        }

        const int Probes = 4;
        double[] direction = new double[x.Length];
        double[] results = new double[3 * kinks.Count];
        var random = new RandomSequence(0);
        Array.Clear(slopes);
        for (int probe = 0; probe < Probes; probe++)
        {
            for (int i = 0; i < x.Length; i++)
            {
                direction[i] = sizes[i] * random.NextProbe();
            }

            Evaluate(x, direction, samples, results);
            for (int k = 0; k < kinks.Count; k++)
            {
                distances[k] = results[3 * k];
                slopes[k] += results[3 * k + 1] / Probes;
            }
        }

        for (int k = 0; k < kinks.Count; k++)
        {
            slopes[k] =
                slopes[k] is > 0 and < double.PositiveInfinity ? Math.Sqrt(slopes[k])
                : distances[k] > 0 ? distances[k]
                : 1;
        }

        widthsAt = double.NaN;
    }

    /// <summary>The share of samples that lie on the slope of some sampled kink.</summary>
    public double Share(ReadOnlySpan<double> x, double smoothing, SampleSet samples)
    {
        if (!kinks.AnyRandom)
        {
            return run.Problem.IsSimulated ? Bandwidth : 1;
        }

        var results = new double[3 * kinks.Count];
        At(smoothing);
        Evaluate(x, new double[x.Length], samples, results);
        double share = 0;
        for (int k = 0; k < kinks.Count; k++)
        {
            share += kinks.IsRandom[k] ? results[3 * k + 2] : 0;
        }

        return Math.Clamp(share, 1e-3, 1);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(slopes);
        archive.Transfer(distances);
        archive.Transfer(ref Bandwidth);
        widthsAt = double.NaN;
    }

    private void Evaluate(ReadOnlySpan<double> x, double[] direction, SampleSet samples, double[] results) =>
        run
            .Oracle.Evaluator(Quantity.KinkScales)
            .Evaluate(
                sampling || !run.Problem.IsSampled ? samples : SampleSet.Scrambled(0, 16),
                x,
                direction,
                widths,
                results
            );
}
