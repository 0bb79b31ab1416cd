using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Problems;

/// <summary>F(x) = Mx + q, for any way of multiplying by M.</summary>
internal sealed class AffineMap(VectorMap multiply, double[] offset, DenseMatrix? matrix) : ExternalMap
{
    public override DenseMatrix? Matrix => matrix;

    /// <summary>The product with a matrix given by its nonzero entries. Entries at the same place add up.</summary>
    public static VectorMap Sparse(IEnumerable<(int Row, int Column, double Value)> entries, int order)
    {
        var sorted = entries.OrderBy(entry => entry.Row).ToArray();
        int[] starts = new int[order + 1];
        int[] columns = Array.ConvertAll(sorted, entry => entry.Column);
        double[] values = Array.ConvertAll(sorted, entry => entry.Value);
        foreach (var (row, column, value) in sorted)
        {
            bool isInside = row >= 0 && row < order && column >= 0 && column < order;
            if (!isInside || !double.IsFinite(value))
            {
                throw new InputException(
                    Invariant($"the entry at ({row}, {column}) is outside the matrix or not finite")
                );
            }

            starts[row + 1]++;
        }

        for (int row = 0; row < order; row++)
        {
            starts[row + 1] += starts[row];
        }

        return (x, y) =>
        {
            for (int row = 0; row < order; row++)
            {
                double sum = 0;
                for (int k = starts[row]; k < starts[row + 1]; k++)
                {
                    sum += values[k] * x[columns[k]];
                }

                y[row] = sum;
            }
        };
    }

    public override void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result) =>
        Mean(x, samples, Smoothing.None, [], result);

    public override void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        multiply(x, result);
        Kernels.AddScaled(1, offset, result);
    }

    public override void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        ReadOnlySpan<double> widths,
        Span<double> result
    ) => multiply(direction, result);
}
