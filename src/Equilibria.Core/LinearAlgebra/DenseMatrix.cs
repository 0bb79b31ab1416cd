using System.Numerics;
using Equilibria.Runtime;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// Products with a row-major matrix, four rows at a time, over threads when it is large. One caller at a time.
/// </summary>
internal sealed unsafe class DenseMatrix(double[] entries, int rows, int columns, ComputePool pool) : IParallelWork
{
    /// <summary>Rows that share each load of the vector.</summary>
    private const int FusedRows = 4;

    /// <summary>Enough work to be worth handing to another thread.</summary>
    private const int EntriesPerPart = 65_536;

    private readonly int rowsPerPart = Math.Max(FusedRows, EntriesPerPart / columns / FusedRows * FusedRows);
    private double* input;
    private double* output;

    public double[] Entries => entries;

    /// <summary>The length of each row, with the columns multiplied by these factors.</summary>
    public void RowLengths(ReadOnlySpan<double> factors, Span<double> lengths)
    {
        var scaled = new double[columns];
        for (int i = 0; i < rows; i++)
        {
            Kernels.Multiply(entries.AsSpan(i * columns, columns), factors, scaled);
            lengths[i] = Kernels.Norm(scaled);
        }
    }

    /// <summary>The length of each column, with the rows multiplied by these factors.</summary>
    public void ColumnLengths(ReadOnlySpan<double> factors, Span<double> lengths)
    {
        var squares = new double[columns];
        lengths.Clear();
        for (int i = 0; i < rows; i++)
        {
            var row = entries.AsSpan(i * columns, columns);
            Kernels.Multiply(row, row, squares);
            Kernels.AddScaled(factors[i] * factors[i], squares, lengths);
        }

        foreach (ref double length in lengths)
        {
            length = Math.Sqrt(length);
        }
    }

    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        fixed (
            double* from = x[..columns],
                to = y[..rows]
        )
        {
            input = from;
            output = to;
            pool.Run(this, Sizes.Pieces(rows, rowsPerPart));
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        int row = part * rowsPerPart;
        int end = Math.Min(rows, row + rowsPerPart);
        fixed (double* matrix = entries)
        {
            for (; row + FusedRows <= end; row += FusedRows)
            {
                MultiplyFourRows(matrix + (long)row * columns, columns, input, output + row);
            }
        }

        for (; row < end; row++)
        {
            output[row] = Dot(entries.AsSpan(row * columns, columns), new ReadOnlySpan<double>(input, columns));
        }
    }

    private static void MultiplyFourRows(double* row0, int length, double* x, double* result)
    {
        double* row1 = row0 + length;
        double* row2 = row1 + length;
        double* row3 = row2 + length;
        Vector<double> sum0 = default;
        Vector<double> sum1 = default;
        Vector<double> sum2 = default;
        Vector<double> sum3 = default;
        nint j = 0;
        for (; j + Vector<double>.Count <= length; j += Vector<double>.Count)
        {
            var lanes = Vector.Load(x + j);
            sum0 = MultiplyAdd(Vector.Load(row0 + j), lanes, sum0);
            sum1 = MultiplyAdd(Vector.Load(row1 + j), lanes, sum1);
            sum2 = MultiplyAdd(Vector.Load(row2 + j), lanes, sum2);
            sum3 = MultiplyAdd(Vector.Load(row3 + j), lanes, sum3);
        }

        result[0] = Vector.Sum(sum0);
        result[1] = Vector.Sum(sum1);
        result[2] = Vector.Sum(sum2);
        result[3] = Vector.Sum(sum3);
        for (; j < length; j++)
        {
            result[0] += row0[j] * x[j];
            result[1] += row1[j] * x[j];
            result[2] += row2[j] * x[j];
            result[3] += row3[j] * x[j];
        }
    }
}
