namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>Makes a matrix row by row. Entries at one place add up.</summary>
internal sealed class SparseBuilder
{
    private readonly List<int> columns = [];
    private readonly List<double> values = [];
    private readonly int[] starts;

    /// <summary>Each column's latest entry, which is in this row if it is not before the row's start.</summary>
    private readonly int[] latest;

    private int row = -1;

    public SparseBuilder(int order)
    {
        starts = new int[order + 1];
        latest = new int[order];
        Array.Fill(latest, -1);
    }

    public int Count => columns.Count;

    public void BeginRow()
    {
        row++;
        starts[row] = Count;
        Add(row, 0);
    }

    /// <summary>Returns the entry's number.</summary>
    public int Add(int column, double value)
    {
        if (latest[column] < starts[row])
        {
            latest[column] = Count;
            columns.Add(column);
            values.Add(0);
        }

        values[latest[column]] += value;
        return latest[column];
    }

    public SparseMatrix Finish()
    {
        starts[^1] = Count;
        return new(new SparsePattern(starts, [.. columns]), [.. values]);
    }
}
