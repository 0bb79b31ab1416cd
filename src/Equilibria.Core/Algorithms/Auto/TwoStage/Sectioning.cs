using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The error of a figure from all samples together, given the same figure from each sample alone. It needs no Jacobian,
/// which a sample of a linear program does not have.
/// </summary>
internal static class Sectioning
{
    public const int Replicates = SamplingRounds.Replicates;

    /// <summary>
    /// Where one Sobol point of each sample decides a quantile, the joint figure is an order statistic of the others,
    /// and varies more than their mean. Adding its distance from that mean, up to this fraction of the mean's
    /// half-width, covers 93% to 99% in a simulation of that case, and changes nothing where the figure is smooth.
    /// </summary>
    private const double MostForQuantile = 0.7;

    public static double Mean(double[] sections) =>
        sections[0] + Kernels.Sum(Array.ConvertAll(sections, each => each - sections[0])) / Replicates;

    /// <summary>The half-width of a 95% interval around the joint figure.</summary>
    public static double HalfWidth(double joint, double[] sections)
    {
        double mean = Mean(sections);
        double ofMean = Around(mean, sections);
        double ofQuantile = ofMean + Math.Min(Math.Abs(joint - mean), MostForQuantile * ofMean);

        // The spread around the joint figure also holds a bias that shrinks as samples grow.
        return Math.Max(ofQuantile, Around(joint, sections)) + Intervals.LeastHalfWidth * Math.Abs(joint);
    }

    /// <summary>The mean of each figure, from each replicate's figures.</summary>
    public static double[] Means(double[][] replicates) =>
        Indices.Select(replicates[0].Length, k => Mean(SectionsOf(replicates, k)));

    /// <summary>The half-width of each joint figure, from each replicate's figures.</summary>
    public static double[] HalfWidths(double[] joint, double[][] replicates) =>
        Indices.Select(joint.Length, k => HalfWidth(joint[k], SectionsOf(replicates, k)));

    /// <summary>
    /// The largest half-width over max(1, |value|). The tolerance applies to what is decided before the draw, and is
    /// unique.
    /// </summary>
    public static double FirstStageWidth(ModelData model, double[] centre, double[] halfWidths, List<int> undetermined)
    {
        var open = undetermined.ToHashSet();
        return Kernels.MaxAbs(
            Indices.Select(model.Variables.Length, i =>
                model.Variables[i].IsRecourse || open.Contains(i) ? 0 : halfWidths[i] / Math.Max(1, Math.Abs(centre[i]))
            )
        );
    }

    private static double[] SectionsOf(double[][] replicates, int figure) =>
        Array.ConvertAll(replicates, figures => figures[figure]);

    private static double Around(double centre, double[] sections) =>
        Intervals.Quantile
        * Kernels.Norm(Array.ConvertAll(sections, each => each - centre))
        / Math.Sqrt(Replicates * (Replicates - 1));
}
