namespace Equilibria.Cli.Presentation;

/// <summary>Aligned columns: text on the left, numbers on the right.</summary>
internal sealed class TextTable(int textColumns = 1)
{
    private readonly List<string[]> rows = [];

    public void Add(params string[] cells) => rows.Add(cells);

    public void Write(TextWriter writer)
    {
        var widths = new List<int>();
        foreach (string[] row in rows)
        {
            for (int column = 0; column < row.Length && row.Length > 1; column++)
            {
                if (column == widths.Count)
                {
                    widths.Add(0);
                }

                widths[column] = Math.Max(widths[column], row[column].Length);
            }
        }

        foreach (string[] row in rows)
        {
            string line = "";
            for (int column = 0; column < row.Length; column++)
            {
                line +=
                    (
                        row.Length == 1 ? row[0]
                        : column < textColumns ? row[column].PadRight(widths[column])
                        : row[column].PadLeft(widths[column])
                    ) + "   ";
            }

            // A name from a user's file must not steer the terminal.
            foreach (char c in line.AsSpan().TrimEnd())
            {
                writer.Write(char.IsControl(c) ? ' ' : c);
            }

            writer.WriteLine();
        }
    }
}
