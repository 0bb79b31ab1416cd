using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>What one pass over a round showed of the variables, each relative to its size.</summary>
/// <param name="Noise">The largest half-width that sampling alone causes.</param>
/// <param name="Correction">The largest move of the point.</param>
/// <param name="PendingOverNoise">The largest ratio of what a move adds to a half-width, to what sampling does.</param>
/// <param name="AnyPendingOverNoise">The same over the multipliers too.</param>
internal readonly record struct PassSummary(
    double Noise,
    double Correction,
    double PendingOverNoise,
    double AnyPendingOverNoise
);

/// <summary>
/// A point, and Student's t intervals for it from the spread of the replicates' own solutions (randomized quasi-Monte
/// Carlo).
/// </summary>
internal sealed class Intervals(KktSystem system, double tolerance)
{
    /// <summary>Student's t for 95%, with 15 degrees of freedom.</summary>
    public const double Quantile = 2.1314;

    /// <summary>
    /// No half-width is less than this fraction of its size, which is a few times the normal quantile's error.
    /// </summary>
    public const double LeastHalfWidth = 5e-9;

    private const int Replicates = SamplingRounds.Replicates;

    /// <summary>On a kink that every sample shares, none is less than this many times its smoothing.</summary>
    private const double ErrorOfSharpKink = 50;

    /// <summary>
    /// Steps still to come are taken to add up to between these multiples of the last. The most, which is for a
    /// contraction of two thirds, holds until one has been seen.
    /// </summary>
    private const double LeastToCome = 0.3;

    private const double MostToCome = 2;

    /// <summary>
    /// A move below this fraction of the tolerance counts as converged, however little noise there is.
    /// </summary>
    private const double NegligibleMove = 1e-4;

    /// <summary>A half-width of which less than this fraction is noise says nothing of how its entry varies.</summary>
    private const double LeastNoiseFraction = 0.1;

    private double width = double.PositiveInfinity;

    public double[] Point { get; } = new double[system.Size];

    public double[] HalfWidths { get; } = new double[system.Size];

    /// <summary>The part of each half-width that is due to sampling.</summary>
    public double[] Noise { get; } = new double[system.Size];

    public double[][] Deviations { get; } = Indices.Select(Replicates, _ => new double[system.Size]);

    /// <summary>The largest half-width of a variable, over max(1, |value|); infinite if there are none.</summary>
    public double Width => width;

    /// <summary>The variance of the replicates, from their sum and the sum of their squares.</summary>
    public static double VarianceOf(double sum, double squares) =>
        Math.Max(0, squares - sum * sum / Replicates) / (Replicates - 1);

    public void Withdraw() => width = double.PositiveInfinity;

    /// <summary>
    /// Sets the half-widths, once the point and the deviations have been found from an origin. The last correction is
    /// that of the pass before on these samples, or 0.
    /// </summary>
    public PassSummary Measure(double[] origin, double[] sizes, double lastCorrection)
    {
        double correction = Kernels.MaxAbs(Indices.Select(system.Variables, i => (Point[i] - origin[i]) / sizes[i]));
        double stepsToCome = StepsToCome(correction / lastCorrection);
        var widths = system.Widths;
        double leastFraction = widths.IsAtResolution ? ErrorOfSharpKink * widths.Resolution : LeastHalfWidth;
        var summary = new PassSummary { Correction = correction };
        for (int i = 0; i < Point.Length; i++)
        {
            double floor = leastFraction * sizes[i];
            double moved = Math.Abs(Point[i] - origin[i]);
            Noise[i] = Quantile * Math.Sqrt(Variance(i, floor) / Replicates);
            // Where the sampled map is piecewise constant, each point has noise of its own, so a move within that is no
            // sign of more to come.
            double toCome = stepsToCome * (system.IsNonsmooth ? Math.Max(0, moved - Noise[i]) : moved);

            bool isActive = Noise[i] == 0 && moved <= floor && IsOnBound(i, Point[i]);
            HalfWidths[i] = isActive ? 0 : double.Hypot(Noise[i], toCome) + floor;
            double pendingOverNoise = toCome / (Noise[i] + floor + NegligibleMove * tolerance * sizes[i]);
            summary = summary with { AnyPendingOverNoise = Math.Max(summary.AnyPendingOverNoise, pendingOverNoise) };
            if (i < system.Variables)
            {
                summary = summary with
                {
                    Noise = Math.Max(summary.Noise, Noise[i] / Math.Max(1, Math.Abs(Point[i]))),

                    PendingOverNoise = Math.Max(summary.PendingOverNoise, pendingOverNoise),
                };
            }
        }

        MeasureWidth();
        return summary;
    }

    public void MeasureWidth()
    {
        width = 0;
        for (int i = 0; i < system.Variables; i++)
        {
            width = Math.Max(width, HalfWidths[i] / Math.Max(1, Math.Abs(Point[i])));
        }
    }

    /// <summary>
    /// A point that errs in the way of one replicate, by as much as the final intervals say that the mean of all does.
    /// </summary>
    public void Replicate(int r, Span<double> z)
    {
        double evenSpread = (r % 2 == 0 ? -1 : 1) / Quantile;
        for (int i = 0; i < z.Length; i++)
        {
            bool isNoisy = Noise[i] > LeastNoiseFraction * HalfWidths[i];
            double spread = isNoisy ? Deviations[r][i] / Math.Sqrt(Replicates) / Noise[i] : evenSpread;
            z[i] = system.Clamp(i, Point[i] + spread * HalfWidths[i]);
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("point", Point);
        archive.Transfer("half widths", HalfWidths);
        archive.Transfer("noise", Noise);
        archive.Transfer("width", ref width);
        foreach (double[] deviations in Deviations)
        {
            archive.Transfer("deviations", deviations);
        }
    }

    /// <summary>Twice the geometric series, since one ratio is a rough measure of the next.</summary>
    private static double StepsToCome(double contraction) =>
        contraction < 1 ? Math.Clamp(2 * contraction / (1 - contraction), LeastToCome, MostToCome) : MostToCome;

    private bool IsOnBound(int i, double value) => value <= system.Lower[i] || value >= system.Upper[i];

    /// <summary>A bound or a kink that cuts off half of the deviations hides half of their variance.</summary>
    private double Variance(int i, double floor)
    {
        double sum = 0;
        double squares = 0;
        bool isCutOff = false;
        foreach (double[] deviations in Deviations)
        {
            double deviation = deviations[i];
            sum += deviation;
            squares += deviation * deviation;
            isCutOff |= IsOnBound(i, Point[i] + deviation) || (system.HasFixedKinks && Math.Abs(deviation) <= floor);
        }

        return isCutOff ? 2 * squares / Replicates : VarianceOf(sum, squares);
    }
}
