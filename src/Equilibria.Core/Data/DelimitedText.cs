namespace Equilibria.Data;

/// <summary>
/// Reads text as cells, finding the separator for itself. It is written here, and not taken from a CSV library, because
/// it must also split on runs of spaces, pass over titles and comments, keep line numbers, and add nothing to the
/// command's start-up.
/// </summary>
internal static class DelimitedText
{
    /// <summary>
    /// From the rarest in ordinary text to the commonest. In a tie the rarer wins: "1,5;2,5" is two numbers.
    /// </summary>
    private const string Separators = "\t;|, ";

    /// <summary>Splitting on line ends leaves one cell in each row.</summary>
    private const char NoSeparator = '\n';

    /// <summary>Scores that differ by less than this are a tie.</summary>
    private const double Tie = 0.01;

    private const int SniffedRows = 200;
    private const int SniffedColumns = 8;
    private const int SniffedCharacters = 1 << 20;

    public static Sheet Read(string text, string path)
    {
        // Excel's own way to name the separator.
        const string Declaration = "sep=";
        var opening = text.AsSpan().TrimStart('"');
        bool isDeclared =
            opening.StartsWith(Declaration, StringComparison.OrdinalIgnoreCase)
            && opening.Length > Declaration.Length + 1;
        char separator = isDeclared ? opening[Declaration.Length] : FindSeparator(text);
        return new CellSplitter(text, separator, path).Split(int.MaxValue, skipFirstLine: isDeclared);
    }

    /// <summary>The first rows under a separator that may be wrong, so that nothing is refused.</summary>
    public static Sheet Preview(string text, char separator, int rows = SniffedRows) =>
        new CellSplitter(text, separator, path: null).Split(rows, skipFirstLine: false);

    private static char FindSeparator(string text)
    {
        var start = text.AsSpan(0, Math.Min(text.Length, SniffedCharacters));
        char best = NoSeparator;
        double bestScore = 0;
        foreach (char separator in Separators)
        {
            double score = start.Contains(separator) ? Score(Preview(text, separator)) : 0;
            if (score > bestScore + Tie)
            {
                best = separator;
                bestScore = score;
            }
        }

        bool alsoOccursInNumbers = best is ',' or ' ';
        return alsoOccursInNumbers && IsOneColumn(Preview(text, NoSeparator), best) ? NoSeparator : best;
    }

    /// <summary>The fraction of rows that have the commonest width, with a bonus if the cells are numbers.</summary>
    private static double Score(Sheet sheet)
    {
        // Aligned columns of numbers with decimal commas also split evenly on commas, but into cells that are no
        // numbers.
        const double ForAnyNumber = 0.5;
        const double ForAllNumbers = 0.1;
        var rowsOfWidth = new Dictionary<int, int>();
        int evenRows = 0;
        int numbers = 0;
        int cells = 0;
        for (int row = 0; row < sheet.Rows; row++)
        {
            int width = sheet.Count(row);
            if (width > 1)
            {
                rowsOfWidth[width] = rowsOfWidth.GetValueOrDefault(width) + 1;
                evenRows = Math.Max(evenRows, rowsOfWidth[width]);
            }

            for (int column = 0; column < Math.Min(width, SniffedColumns); column++)
            {
                cells++;
                numbers += NumberText.IsNumber(sheet.Cell(row, column)) ? 1 : 0;
            }
        }

        if (evenRows == 0 || 2 * evenRows < sheet.Rows)
        {
            return 0;
        }

        double bonus = numbers > 0 ? ForAnyNumber + ForAllNumbers * numbers / (cells + 1) : 0;
        return (double)evenRows / sheet.Rows + bonus;
    }

    /// <summary>
    /// A heading with no separator over numbers such as 1,5 or 1 234, or a heading of several words over single
    /// numbers.
    /// </summary>
    private static bool IsOneColumn(Sheet lines, char separator)
    {
        if (lines.Rows < 2 || (lines.Cell(0, 0).Contains(separator) && lines.Cell(1, 0).Contains(separator)))
        {
            return false;
        }

        for (int row = 1; row < lines.Rows; row++)
        {
            if (!NumberText.IsNumber(lines.Cell(row, 0)))
            {
                return false;
            }
        }

        return true;
    }
}
