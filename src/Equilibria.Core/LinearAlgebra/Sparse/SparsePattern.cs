using System.Runtime.CompilerServices;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Where a square matrix may have entries, row by row. Every row begins with its diagonal, and names no column twice.
/// </summary>
internal sealed class SparsePattern(int[] starts, int[] columns)
{
    private bool? isSymmetric;

    /// <summary>Row i holds the entries from Starts[i] up to Starts[i + 1].</summary>
    public int[] Starts => starts;

    public int[] Columns => columns;

    public int Order => starts.Length - 1;

    public int Count => columns.Length;

    public bool IsDiagonal => Count == Order;

    /// <summary>The same entries, column by column.</summary>
    public ColumnIndex ByColumn => field ??= new ColumnIndex(this);

    /// <summary>For the entry at (i, j), the one at (j, i); −1 if there is none.</summary>
    public int[] Mirrors => field ??= FindMirrors();

    public bool IsSymmetric => isSymmetric ??= Array.TrueForAll(Mirrors, mirror => mirror >= 0);

    /// <summary>The order of elimination and its fill, which every factorization with this pattern shares.</summary>
    public Supernodes Elimination => field ??= new Supernodes(this, Indices.Select(Order, i => i));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> ColumnsOf(int row) => columns.AsSpan(starts[row], starts[row + 1] - starts[row]);

    public static SparsePattern Diagonal(int order)
    {
        int[] starts = new int[order + 1];
        for (int i = 0; i <= order; i++)
        {
            starts[i] = i;
        }

        return new(starts, starts[..order]);
    }

    private int[] FindMirrors()
    {
        var byColumn = ByColumn;
        int[] mirrors = new int[Count];
        int[] entryInRow = new int[Order];
        Array.Fill(entryInRow, -1);
        for (int i = 0; i < Order; i++)
        {
            for (int entry = starts[i]; entry < starts[i + 1]; entry++)
            {
                entryInRow[columns[entry]] = entry;
            }

            for (int k = byColumn.Starts[i]; k < byColumn.Starts[i + 1]; k++)
            {
                int mirror = entryInRow[byColumn.Rows[k]];
                mirrors[byColumn.Entries[k]] = mirror >= starts[i] ? mirror : -1;
            }
        }

        return mirrors;
    }

    /// <summary>
    /// Column j holds the entries Entries[k], in the rows Rows[k], for k from Starts[j] up to Starts[j + 1].
    /// </summary>
    internal sealed class ColumnIndex
    {
        public ColumnIndex(SparsePattern pattern)
        {
            Starts = new int[pattern.Order + 1];
            Rows = new int[pattern.Count];
            Entries = new int[pattern.Count];
            foreach (int column in pattern.Columns)
            {
                Starts[column + 1]++;
            }

            for (int j = 0; j < pattern.Order; j++)
            {
                Starts[j + 1] += Starts[j];
            }

            int[] next = [.. Starts];
            for (int row = 0; row < pattern.Order; row++)
            {
                for (int entry = pattern.Starts[row]; entry < pattern.Starts[row + 1]; entry++)
                {
                    int place = next[pattern.Columns[entry]]++;
                    Rows[place] = row;
                    Entries[place] = entry;
                }
            }
        }

        public int[] Starts { get; }

        public int[] Rows { get; }

        public int[] Entries { get; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public ReadOnlySpan<int> RowsOf(int column) => Rows.AsSpan(Starts[column], Starts[column + 1] - Starts[column]);
    }
}
