namespace Equilibria.Data;

/// <summary>
/// A rectangle of numbers, row by row, with the labels of its rows and columns where the file has them.
/// </summary>
internal sealed record Grid(double[] Values, int Rows, int Columns, string[]? RowLabels, string[]? ColumnLabels)
{
    /// <summary>
    /// Whether the table, less any labels above and to the left, is this many cells, most of them numbers.
    /// </summary>
    public static bool IsOfSize(Table table, int count)
    {
        var (top, left) = Labels(table);
        bool hasMoreLabels =
            Indices.Where(table.Columns, column => column >= left && !table.IsNumeric(column)) is not [];
        return !hasMoreLabels && (long)(table.Rows - top) * (table.Columns - left) == count;
    }

    public static Grid From(Table table, bool allowInfinity)
    {
        var (top, left) = Labels(table);
        int rows = table.Rows - top;
        int columns = table.Columns - left;
        var values = new double[rows * columns];
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                values[i * columns + j] = table.Number(top + i, left + j, allowInfinity);
            }
        }

        string[]? headings = table.HasHeader ? table.Names[left..] : null;
        if (columns > 1 && Headings.AreIllegible(headings ?? []))
        {
            throw new InputException(table.Path, 1, 0, TextDecoder.Foreign);
        }
        return new(
            values,
            rows,
            columns,
            RowLabels: left > 0 ? FirstColumn(table, top) : null,
            ColumnLabels: top > 0 ? FirstRow(table, left) : headings
        );
    }

    /// <summary>How many rows, and how many columns, hold labels.</summary>
    private static (int Top, int Left) Labels(Table table)
    {
        bool hasCorner = HasEmptyCorner(table);
        bool firstColumnIsLabels = hasCorner || (table.Columns > 1 && !table.IsNumeric(0));
        return (hasCorner && !table.HasHeader ? 1 : 0, firstColumnIsLabels ? 1 : 0);
    }

    /// <summary>
    /// Beside an empty corner cell, labels may be numbers that count up. Otherwise that cell is a missing number.
    /// </summary>
    private static bool HasEmptyCorner(Table table)
    {
        if (table.Columns < 2)
        {
            return false;
        }

        if (table.HasHeader)
        {
            return table.Names[0] == "";
        }

        return table.Rows > 1
            && table.Text(0, 0).IsEmpty
            && NumberText.AreCounted(FirstRow(table, 1))
            && (!table.IsNumeric(0) || NumberText.AreCounted(FirstColumn(table, 1)));
    }

    private static string[] FirstRow(Table table, int from) =>
        [.. Enumerable.Range(from, table.Columns - from).Select(column => table.Label(0, column))];

    private static string[] FirstColumn(Table table, int from) =>
        [.. Enumerable.Range(from, table.Rows - from).Select(row => table.Label(row, 0))];
}
