using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.LinearSolvers;

/// <summary>A dense part of a Jacobian: an explicit matrix, or only products with one.</summary>
internal sealed class DenseBlock
{
    /// <summary>The largest whose entries are ever written out: 128 MB, and some seconds to factorize.</summary>
    public const int LargestExplicit = 4000;

    private const int Probes = 3;

    private readonly ComputePool? pool;
    private VectorMap product;
    private DenseMatrix? matrix;

    /// <summary>Without a matrix: the sizes by which it is probed, and each row's response to such moves.</summary>
    private readonly double[] probedSizes = [];

    private double[]? responses;

    public DenseBlock(DenseMatrix matrix, int order)
    {
        this.matrix = matrix;
        product = matrix.Multiply;
        Order = order;
    }

    public DenseBlock(VectorMap product, double[] sizes, ComputePool pool)
    {
        this.product = product;
        this.pool = pool;
        probedSizes = sizes;
        Order = sizes.Length;
    }

    public int Order { get; }

    /// <summary>Whether a product is a pass over a matrix, and not over samples.</summary>
    public bool IsExplicit => matrix is not null;

    public void Multiply(ReadOnlySpan<double> direction, Span<double> result) => product(direction, result);

    /// <summary>About how much each row changes when the unknowns move by these sizes, with random signs.</summary>
    public void RowNorms(ReadOnlySpan<double> sizes, Span<double> result)
    {
        if (matrix is not null)
        {
            matrix.RowLengths(sizes[..Order], result);
            return;
        }

        responses ??= Probe();
        double factor = Kernels.Norm(sizes[..Order]) / Kernels.Norm(probedSizes);
        for (int i = 0; i < Order; i++)
        {
            result[i] = responses[i] * factor;
        }
    }

    /// <summary>Sizes for the unknowns, up to a common factor, at which they weigh alike in rows of equal length.</summary>
    public double[] Proportions()
    {
        if (matrix is null)
        {
            return probedSizes;
        }

        var rows = new double[Order];
        var columns = new double[Order];
        matrix.RowLengths(Kernels.Filled(Order, 1), rows);
        matrix.ColumnLengths(Indices.Select(Order, i => rows[i] > 0 ? 1 / rows[i] : 0), columns);
        return Indices.Select(Order, j => columns[j] > 0 ? 1 / columns[j] : 1);
    }

    /// <summary>Row by row. From then on, the matrix is explicit.</summary>
    public double[] Entries()
    {
        if (matrix is not null)
        {
            return matrix.Entries;
        }

        double[] entries = new double[Order * Order];
        double[] unit = new double[Order];
        double[] column = new double[Order];
        for (int j = 0; j < Order; j++)
        {
            unit[j] = 1;
            product(unit, column);
            unit[j] = 0;
            for (int i = 0; i < Order; i++)
            {
                entries[i * Order + j] = double.IsFinite(column[i]) ? column[i] : 0;
            }
        }

        matrix = new DenseMatrix(entries, Order, Order, pool!);
        product = matrix.Multiply;
        return entries;
    }

    private double[] Probe()
    {
        double[] largest = new double[Order];
        double[] direction = new double[Order];
        double[] image = new double[Order];
        for (int probe = 0; probe < Probes; probe++)
        {
            RandomSequence.Fill((ulong)probe, 0, direction);
            for (int i = 0; i < Order; i++)
            {
                direction[i] = Math.CopySign(probedSizes[i], direction[i] - 0.5);
            }

            product(direction, image);
            for (int i = 0; i < Order; i++)
            {
                largest[i] = Math.Max(largest[i], Math.Abs(image[i]));
            }
        }

        return largest;
    }
}
