namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>A square matrix, as a value for each entry of a pattern.</summary>
internal sealed class SparseMatrix(SparsePattern pattern, double[] values)
{
    public SparsePattern Pattern => pattern;

    public double[] Values => values;

    public int Order => pattern.Order;

    public void Multiply(ReadOnlySpan<double> x, Span<double> result)
    {
        int[] starts = pattern.Starts;
        int[] columns = pattern.Columns;
        double[] entries = values;
        for (int row = 0; row < starts.Length - 1; row++)
        {
            double sum = 0;
            int end = starts[row + 1];
            for (int k = starts[row]; k < end; k++)
            {
                sum += entries[k] * x[columns[k]];
            }

            result[row] = sum;
        }
    }

    /// <summary>|A|·x: for each row, how large its terms are before they cancel.</summary>
    public void MultiplyAbsolute(ReadOnlySpan<double> x, Span<double> result)
    {
        int[] starts = pattern.Starts;
        int[] columns = pattern.Columns;
        double[] entries = values;
        for (int row = 0; row < starts.Length - 1; row++)
        {
            double sum = 0;
            int end = starts[row + 1];
            for (int k = starts[row]; k < end; k++)
            {
                sum += Math.Abs(entries[k]) * x[columns[k]];
            }

            result[row] = sum;
        }
    }

    public void AddRow(int row, double factor, Span<double> sum)
    {
        for (int k = pattern.Starts[row]; k < pattern.Starts[row + 1]; k++)
        {
            sum[pattern.Columns[k]] += factor * values[k];
        }
    }

    public SparseMatrix PlusDiagonal(ReadOnlySpan<double> diagonal)
    {
        double[] sum = [.. values];
        for (int i = 0; i < Order; i++)
        {
            sum[pattern.Starts[i]] += diagonal[i];
        }

        return new(pattern, sum);
    }
}
