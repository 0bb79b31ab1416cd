namespace Equilibria.Cli.Presentation;

/// <summary>Aligned columns: text on the left, numbers on the right. A row of one cell spans them all.</summary>
internal sealed class TextTable(int textColumns = 1)
{
    private const string Gap = "   ";

    private readonly List<string[]> rows = [];
    private readonly List<int> widths = [];

    public void Add(params string[] cells)
    {
        rows.Add(cells);
        for (int column = 0; column < cells.Length && cells.Length > 1; column++)
        {
            if (column == widths.Count)
            {
                widths.Add(0);
            }

            widths[column] = Math.Max(widths[column], cells[column].Length);
        }
    }

    public void Write(TextWriter writer)
    {
        foreach (string[] row in rows)
        {
            // A name from a user's file must not steer the terminal.
            foreach (char c in Line(row).AsSpan().TrimEnd())
            {
                writer.Write(char.IsControl(c) ? ' ' : c);
            }

            writer.WriteLine();
        }
    }

    private string Line(string[] row)
    {
        if (row is [var only])
        {
            return only;
        }

        var padded = new string[row.Length];
        for (int column = 0; column < row.Length; column++)
        {
            padded[column] =
                column < textColumns ? row[column].PadRight(widths[column]) : row[column].PadLeft(widths[column]);
        }

        return string.Join(Gap, padded);
    }
}
