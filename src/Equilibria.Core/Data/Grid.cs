namespace Equilibria.Data;

/// <summary>
/// A rectangle of numbers, row by row, with the labels of its rows and columns where the file has them.
/// </summary>
internal sealed record Grid(double[] Values, int Rows, int Columns, string[]? RowLabels, string[]? ColumnLabels)
{
    public static Grid From(Table table, bool allowInfinity)
    {
        // Beside an empty corner cell, labels may be numbers that count up. Otherwise that cell is a missing number.
        bool corner =
            table.Columns > 1
            && table.Rows > (table.HasHeader ? 0 : 1)
            && (
                table.HasHeader
                    ? table.Names[0] == ""
                    : table.Text(0, 0).IsEmpty
                        && Table.AreCounted(
                            Enumerable.Range(1, table.Columns - 1).Select(j => table.Text(0, j).ToString())
                        )
                        && (
                            !table.IsNumeric(0)
                            || Table.AreCounted(
                                Enumerable.Range(1, table.Rows - 1).Select(i => table.Text(i, 0).ToString())
                            )
                        )
            );
        int top = corner && !table.HasHeader ? 1 : 0,
            left = corner || (table.Columns > 1 && !table.IsNumeric(0)) ? 1 : 0;
        int rows = table.Rows - top,
            columns = table.Columns - left;
        var values = new double[rows * columns];
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                values[i * columns + j] = table.Number(top + i, left + j, allowInfinity);
            }
        }

        return new(
            values,
            rows,
            columns,
            left == 0 ? null : [.. Enumerable.Range(top, rows).Select(i => table.Text(i, 0).ToString())],
            table.HasHeader ? table.Names[left..]
                : top == 0 ? null
                : [.. Enumerable.Range(left, columns).Select(j => table.Text(0, j).ToString())]
        );
    }
}
