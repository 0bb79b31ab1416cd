using System.Runtime.InteropServices;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Runtime;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Problems;

/// <summary>F(x) = Mx + q, for any way of multiplying by M.</summary>
internal sealed class AffineMap(VectorMap multiply, double[] offset, DenseMatrix? matrix) : ExternalMap
{
    public override DenseMatrix? Matrix => matrix;

    public static AffineMap Dense(double[] entries, double[] offset, ComputePool pool)
    {
        var dense = new DenseMatrix(entries, offset.Length, offset.Length, pool);
        return new(dense.Multiply, offset, dense);
    }

    /// <summary>A matrix from its nonzero entries. Entries at the same place add up.</summary>
    public static SparseMatrix Sparse(IEnumerable<(int Row, int Column, double Value)> entries, int order)
    {
        var builder = new SparseBuilder(order);
        int rows = 0;
        foreach (var (row, column, value) in entries.OrderBy(entry => entry.Row))
        {
            bool isInside = row >= 0 && row < order && column >= 0 && column < order;
            if (!isInside || !double.IsFinite(value))
            {
                throw new InputException(
                    Invariant($"the entry at ({row}, {column}) is outside the matrix or not finite")
                );
            }

            for (; rows <= row; rows++)
            {
                builder.BeginRow();
            }

            builder.Add(column, value);
        }

        for (; rows < order; rows++)
        {
            builder.BeginRow();
        }

        return builder.Finish();
    }

    /// <summary>A model without a map, given this one as its map entries.</summary>
    public static ModelData Restate(ModelData model, SparseMatrix matrix, double[] offset)
    {
        var graph = model.Graph;
        var pattern = matrix.Pattern;
        var terms = new List<int>();
        int[] entries = new int[offset.Length];
        for (int i = 0; i < entries.Length; i++)
        {
            terms.Clear();
            terms.Add(graph.Constant(offset[i]));
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                terms.Add(graph.Scale(matrix.Values[k], model.Variables[pattern.Columns[k]].Node));
            }

            entries[i] = graph.Sum(CollectionsMarshal.AsSpan(terms));
        }

        return model.WithMapEntries(entries);
    }

    public override void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result) =>
        Mean(x, samples, result);

    public override void Mean(ReadOnlySpan<double> x, SampleSet samples, Span<double> result)
    {
        multiply(x, result);
        Kernels.AddScaled(1, offset, result);
    }

    public override void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        double fraction,
        Span<double> result
    ) => multiply(direction, result);
}
