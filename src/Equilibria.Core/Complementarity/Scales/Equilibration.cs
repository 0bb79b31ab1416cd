using System.Runtime.CompilerServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// Ruiz's equilibration (Ruiz 2001): sizes cⱼ and rᵢ with which every row and every column of |Jᵢⱼ|·cⱼ/rᵢ has a largest
/// entry near 1. It starts from a <see cref="GeometricScaling"/>, as codes for linear programs do (Tomlin 1975). Neither heeds a rounding error in place of a zero.
/// </summary>
internal sealed class Equilibration
{
    /// <summary>A sweep halves the logarithm of the imbalance, so these mend one of 1e±300.</summary>
    private const int MostSweeps = 10;

    /// <summary>The sweeps end once every largest entry is within this factor of 1.</summary>
    private const double Imbalance = 2;

    /// <summary>Sizes are kept within this factor of 1, so that their products stay finite.</summary>
    private const double Widest = 1e100;

    private readonly SparseMatrix matrix;
    private readonly int blockOrder;

    /// <summary>What a dense block adds to each of its rows.</summary>
    private readonly double[] blockRows;

    public Equilibration(Jacobian jacobian)
    {
        matrix = jacobian.Sparse;
        blockOrder = jacobian.Block?.Order ?? 0;
        blockRows = new double[blockOrder];
        Columns = Kernels.Filled(matrix.Order, 1);
        Rows = Kernels.Filled(matrix.Order, 1);
        if (jacobian.Block is { } block)
        {
            block.Proportions().CopyTo(Columns, 0);
            block.RowNorms(Columns, blockRows);
        }

        GeometricScaling.Apply(matrix, blockOrder, Columns, Rows);
        double[] largestInColumn = new double[matrix.Order];
        for (int sweep = 0; sweep < MostSweeps && Sweep(largestInColumn) > Imbalance; sweep++)
        {
            Cancellation.Poll();
        }
    }

    public double[] Columns { get; }

    public double[] Rows { get; }

    /// <summary>
    /// How large the scaled unknowns of a group must be to balance a term in a row. The row counts by its largest entry
    /// in the group, as in the least-squares estimate Jᵀ·terms.
    /// </summary>
    public double Balancing(int row, double term, int[] groups, int group)
    {
        var pattern = matrix.Pattern;
        double largest = row < blockOrder && groups[row] == group ? blockRows[row] : 0;
        for (int k = pattern.Starts[row]; k < pattern.Starts[row + 1]; k++)
        {
            int j = pattern.Columns[k];
            Raise(ref largest, groups[j] == group ? Math.Abs(matrix.Values[k]) * Columns[j] : 0);
        }

        return term / Rows[row] * (largest / Rows[row]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Raise(ref double largest, double value) => largest = double.MaxNative(value, largest);

    /// <summary>Divides each row and each column by the root of its largest entry, and returns the worst imbalance.</summary>
    private double Sweep(double[] largestInColumn)
    {
        int[] starts = matrix.Pattern.Starts;
        int[] columns = matrix.Pattern.Columns;
        double[] values = matrix.Values;
        double[] sizes = Columns;
        double worst = 1;
        Array.Clear(largestInColumn);
        for (int i = 0; i < sizes.Length; i++)
        {
            double weight = 1 / Rows[i];
            double largest = i < blockOrder ? blockRows[i] * weight : 0;
            for (int k = starts[i]; k < starts[i + 1]; k++)
            {
                double entry = Math.Abs(values[k]) * sizes[columns[k]] * weight;
                Raise(ref largest, entry);
                Raise(ref largestInColumn[columns[k]], entry);
            }

            Rows[i] = Rescaled(Rows[i], largest, ref worst);
        }

        for (int j = blockOrder; j < sizes.Length; j++)
        {
            sizes[j] = largestInColumn[j] > 0 ? Rescaled(sizes[j], 1 / largestInColumn[j], ref worst) : sizes[j];
        }

        return worst;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Rescaled(double size, double factor, ref double worst)
    {
        if (!(factor > 0))
        {
            return size;
        }

        Raise(ref worst, double.MaxNative(factor, 1 / factor));
        return Kernels.Clamp(size * Math.Sqrt(factor), 1 / Widest, Widest);
    }
}
