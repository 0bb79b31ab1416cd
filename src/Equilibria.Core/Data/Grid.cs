namespace Equilibria.Data;

/// <summary>
/// A rectangle of numbers, row by row, with the labels of its rows and columns where the file has them.
/// </summary>
internal sealed record Grid(double[] Values, int Rows, int Columns, string[]? RowLabels, string[]? ColumnLabels)
{
    public static Grid From(Table table, bool allowInfinity)
    {
        bool hasCorner = HasEmptyCorner(table);
        bool firstRowIsLabels = hasCorner && !table.HasHeader;
        bool firstColumnIsLabels = hasCorner || (table.Columns > 1 && !table.IsNumeric(0));
        int top = firstRowIsLabels ? 1 : 0;
        int left = firstColumnIsLabels ? 1 : 0;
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
        return new(
            values,
            rows,
            columns,
            RowLabels: firstColumnIsLabels ? FirstColumn(table, top) : null,
            ColumnLabels: firstRowIsLabels ? FirstRow(table, left) : headings
        );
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
        [.. Enumerable.Range(from, table.Columns - from).Select(column => table.Text(0, column).ToString())];

    private static string[] FirstColumn(Table table, int from) =>
        [.. Enumerable.Range(from, table.Rows - from).Select(row => table.Text(row, 0).ToString())];
}
