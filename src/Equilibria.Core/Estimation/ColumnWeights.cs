using Equilibria.LinearAlgebra;

namespace Equilibria.Estimation;

/// <summary>What each column's squared residuals are taken times, so that its unit does not matter.</summary>
internal sealed class ColumnWeights(double[] spreads)
{
    /// <summary>
    /// A column that fits exactly would get all the weight. So beside its size, none counts as fitting better than this
    /// fraction of the worst, nor than rounding.
    /// </summary>
    private const double BestOverWorst = 1e-4;
    private const double Rounding = 1e-12;

    /// <summary>
    /// One over each column's variance in the data. They serve while the residuals are still mostly the start's error.
    /// </summary>
    public double[] OfData => Array.ConvertAll(spreads, spread => 1 / (spread * spread));

    /// <summary>
    /// One over each column's mean squared residual. Iterated, that maximizes the normal likelihood (Bard 1974, section
    /// 4.9).
    /// </summary>
    public double[] OfResiduals(NormalEquations sums)
    {
        double[] relative = Indices.Select(spreads.Length, column =>
            Math.Sqrt(sums.Squares[column] / Math.Max(1, sums.Counts[column])) / spreads[column]
        );
        double least = Math.Max(Rounding, BestOverWorst * Kernels.MaxAbs(relative));
        return Indices.Select(spreads.Length, column =>
            Math.Pow(spreads[column] * Math.Max(least, relative[column]), -2)
        );
    }
}
