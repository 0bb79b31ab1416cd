using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// Brings the geometric mean of each row and each column of a matrix near 1 (Curtis and Reid 1972). That undoes any choice
/// of units, which following the largest entries alone does not.
/// </summary>
internal static class GeometricScaling
{
    /// <summary>An entry below this fraction of the largest in its row or its column may stand for a zero, and has no say.</summary>
    private const double Negligible = 1e-10;

    /// <summary>The sweeps end once none changes a size by more than 2 to this power, or after this many.</summary>
    private const float Settled = 0.5f;
    private const int MostSweeps = 12;

    /// <summary>Sizes are kept within 2 to this power, so that their products stay finite.</summary>
    private const int WidestPower = 300;
    private const long BitsOfOne = 0x3FF0_0000_0000_0000;
    private const long MantissaRange = 1L << 52;

    /// <summary>Writes sizes c and r for which |Aᵢⱼ|·cⱼ/rᵢ is near 1. The leading rows and columns are left as they are.</summary>
    public static void Apply(SparseMatrix matrix, int leading, double[] columns, double[] rows)
    {
        int order = matrix.Order;
        var entries = Entries(matrix, leading);
        float[] logRows = new float[order];
        float[] logColumns = new float[order];
        float[] rowWeights = new float[order];
        float[] columnWeights = new float[order];
        foreach (var entry in entries)
        {
            rowWeights[entry.Row]++;
            columnWeights[entry.Column]++;
        }

        // Rows and columns move at once, by half of their means, so that a symmetric matrix stays so.
        for (int i = 0; i < order; i++)
        {
            rowWeights[i] = 0.5f / float.MaxNative(1, rowWeights[i]);
            columnWeights[i] = 0.5f / float.MaxNative(1, columnWeights[i]);
        }

        float[] rowSums = new float[order];
        float[] columnSums = new float[order];
        float change = float.PositiveInfinity;
        for (int sweep = 0; sweep < MostSweeps && change > Settled; sweep++)
        {
            Cancellation.Poll();
            foreach (var (row, column, logarithm) in entries)
            {
                float scaled = logarithm + logColumns[column] + logRows[row];
                rowSums[row] += scaled;
                columnSums[column] += scaled;
            }

            change = Math.Max(Move(logRows, rowSums, rowWeights), Move(logColumns, columnSums, columnWeights));
        }

        for (int i = leading; i < order; i++)
        {
            columns[i] = Exp2(logColumns[i]);
            rows[i] = Exp2(-logRows[i]);
        }
    }

    /// <summary>The bits of a positive number are its logarithm to base 2, interpolated between whole powers.</summary>
    private static float Log2(double size) => (BitConverter.DoubleToInt64Bits(size) - BitsOfOne) / (float)MantissaRange;

    private static double Exp2(float logarithm) =>
        BitConverter.Int64BitsToDouble(
            BitsOfOne + (long)(Kernels.Clamp(logarithm, -WidestPower, WidestPower) * MantissaRange)
        );

    private static float Move(float[] logarithms, float[] sums, float[] weights)
    {
        float largest = 0;
        for (int i = 0; i < sums.Length; i++)
        {
            float change = sums[i] * weights[i];
            logarithms[i] -= change;
            largest = float.MaxNative(largest, Math.Abs(change));
            sums[i] = 0;
        }

        return largest;
    }

    private static ReadOnlySpan<Entry> Entries(SparseMatrix matrix, int leading)
    {
        var pattern = matrix.Pattern;
        double[] values = matrix.Values;
        double[] largestInColumn = new double[matrix.Order];
        for (int k = 0; k < values.Length; k++)
        {
            ref double largest = ref largestInColumn[pattern.Columns[k]];
            largest = double.MaxNative(largest, Math.Abs(values[k]));
        }

        var entries = new Entry[values.Length];
        int count = 0;
        for (int i = leading; i < matrix.Order; i++)
        {
            double largestInRow = 0;
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                largestInRow = double.MaxNative(largestInRow, Math.Abs(values[k]));
            }

            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                int j = pattern.Columns[k];
                double size = Math.Abs(values[k]);
                if (j >= leading && size > Negligible * double.MaxNative(largestInRow, largestInColumn[j]))
                {
                    entries[count++] = new(i, j, Log2(size));
                }
            }
        }

        return entries.AsSpan(0, count);
    }

    private readonly record struct Entry(int Row, int Column, float Logarithm);
}
