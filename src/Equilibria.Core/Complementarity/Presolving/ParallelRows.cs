using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.Presolving;

/// <summary>Finds pairs of unknowns whose rows are parallel, and whose columns are too (Tomlin and Welch 1986).</summary>
internal static class ParallelRows
{
    private const int None = -1;

    /// <summary>Each pair's first is the earliest of its kind. Rows are hashed, so this takes time in proportion to the entries.</summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="isKept">Which columns count.</param>
    /// <param name="isCandidate">Rows whose every entry has a mirror image in their column.</param>
    public static List<Pair> Among(SparseMatrix matrix, Func<int, bool> isKept, bool[] isCandidate)
    {
        bool[] kept = Indices.Select(matrix.Order, isKept);
        int[] candidates = Indices.Where(matrix.Order, i => isCandidate[i] && kept[i]);
        int[] table = new int[4 * Sizes.PowerOfTwo(candidates.Length + 1)];
        uint[] hashes = new uint[matrix.Order];
        int[] entryOfColumn = new int[matrix.Order];
        Array.Fill(table, None);
        var pairs = new List<Pair>();
        foreach (int i in candidates)
        {
            hashes[i] = Hash(matrix, i, kept);
            int slot = (int)(hashes[i] & (table.Length - 1));
            while (table[slot] != None && hashes[table[slot]] != hashes[i])
            {
                slot = (slot + 1) & (table.Length - 1);
            }

            if (table[slot] == None)
            {
                table[slot] = i;
            }
            else if (Compare(matrix, table[slot], i, kept, entryOfColumn) is { } pair)
            {
                pairs.Add(pair);
            }
        }

        return pairs;
    }

    /// <summary>A weighted sum of the row over its 1-norm, in single precision, which no factor on the row changes.</summary>
    private static uint Hash(SparseMatrix matrix, int i, bool[] kept)
    {
        // Fibonacci hashing: 2³² over the golden ratio.
        const uint Golden = 0x9E3779B9;
        double sum = 0;
        double norm = 0;
        uint ofColumns = 0;
        for (int k = matrix.Pattern.Starts[i]; k < matrix.Pattern.Starts[i + 1]; k++)
        {
            int j = matrix.Pattern.Columns[k];
            if (kept[j] && matrix.Values[k] != 0)
            {
                uint weight = (uint)(j + 1) * Golden;
                sum += matrix.Values[k] * weight;
                norm += Math.Abs(matrix.Values[k]);
                ofColumns += weight ^ weight >> 15;
            }
        }

        uint mixed = (BitConverter.SingleToUInt32Bits((float)Math.Abs(sum / norm)) + ofColumns) * Golden;
        return mixed ^ mixed >> 16;
    }

    private static Pair? Compare(SparseMatrix matrix, int first, int second, bool[] kept, int[] entryOfColumn)
    {
        var pattern = matrix.Pattern;
        double[] values = matrix.Values;
        int unmatched = 0;
        for (int k = pattern.Starts[first]; k < pattern.Starts[first + 1]; k++)
        {
            entryOfColumn[pattern.Columns[k]] = k;
            unmatched += kept[pattern.Columns[k]] && values[k] != 0 ? 1 : 0;
        }

        Pair? pair = null;
        for (int k = pattern.Starts[second]; k < pattern.Starts[second + 1]; k++)
        {
            int j = pattern.Columns[k];
            int match = entryOfColumn[j];
            if (!kept[j] || values[k] == 0)
            {
                continue;
            }

            bool isInFirst =
                match >= pattern.Starts[first] && match < pattern.Starts[first + 1] && pattern.Columns[match] == j;
            if (!isInFirst || values[match] == 0)
            {
                return null;
            }

            double rowRatio = values[k] / values[match];
            double columnRatio = values[pattern.Mirrors[k]] / values[pattern.Mirrors[match]];
            pair ??= new(first, second, rowRatio, columnRatio);
            if (!AreClose(rowRatio, pair.RowRatio) || !AreClose(columnRatio, pair.ColumnRatio))
            {
                return null;
            }

            unmatched--;
        }

        return unmatched == 0 ? pair : null;
    }

    private static bool AreClose(double a, double b) => Math.Abs(a - b) <= Presolve.Rounding * Math.Abs(b);

    /// <summary>The second's row and column, each over the first's.</summary>
    internal sealed record Pair(int First, int Second, double RowRatio, double ColumnRatio);
}
