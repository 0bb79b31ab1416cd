namespace Equilibria.Data;

/// <summary>
/// Cuts text into cells, finding the separator for itself. It is written here, and not taken from a CSV library,
/// because it must also split on runs of spaces, pass over titles and comments, keep line numbers, and add nothing to
/// the command's start-up.
/// </summary>
internal static class DelimitedText
{
    private const int SniffedRows = 200;

    public static Sheet Read(string text, string path)
    {
        var opening = text.AsSpan().TrimStart('"');
        if (opening.StartsWith("sep=", StringComparison.OrdinalIgnoreCase) && opening.Length > 5)
        {
            return Split(text, opening[4], path, int.MaxValue, skipFirstLine: true);
        }

        // The separator is the one that gives the most rows of one width. In a tie the rarer character wins: "1,5;2,5"
        // is two numbers.
        char best = '\n';
        double bestScore = 0;
        foreach (char separator in "\t;|, ")
        {
            if (!text.AsSpan(0, Math.Min(text.Length, 1 << 20)).Contains(separator))
            {
                continue;
            }

            double score = Score(Split(text, separator, null, SniffedRows));
            if (score > bestScore + 0.01)
            {
                (best, bestScore) = (separator, score);
            }
        }

        if (best is ',' or ' ' && IsOneColumn(Split(text, '\n', null, SniffedRows), best))
        {
            best = '\n';
        }

        return Split(text, best, path, int.MaxValue);
    }

    public static Sheet Split(string text, char separator, string? path, int most, bool skipFirstLine = false)
    {
        var sheet = new Sheet(text) { Separator = separator };
        for (int i = 0, line = 1; i < text.Length && sheet.Rows < most; i++, line++)
        {
            int end = LineEnd(text, i),
                first = line;
            var content = text.AsSpan(i, end - i).Trim();
            if (IsComment(content) || (skipFirstLine && line == 1))
            {
                if (sheet.Rows == 0)
                {
                    sheet.LeadingComment = content.TrimStart("#/% ").ToString();
                }

                i = end;
                continue;
            }

            for (; ; i++)
            {
                while (i < end && (text[i] == ' ' || (separator == ' ' && text[i] == '\t')))
                {
                    i++;
                }

                if (i == end && separator == ' ')
                {
                    break;
                }

                if (
                    i < end
                    && text[i] == '"'
                    && ClosingQuote(text, i) is > 0 and int close
                    && EndsCell(text, close + 1, separator)
                )
                {
                    var inside = text.AsSpan(i + 1, close - i - 1);
                    if (inside.Contains('"'))
                    {
                        sheet.Add(inside.ToString().Replace("\"\"", "\"", StringComparison.Ordinal));
                    }
                    else
                    {
                        sheet.Add(i + 1, close);
                    }

                    if (close > end)
                    {
                        (line, end) = (line + inside.Count('\n'), LineEnd(text, close));
                    }

                    i = CellEnd(text, close, end, separator);
                }
                else
                {
                    if (i < end && text[i] == '"' && path is not null && !text.AsSpan(i + 1, end - i - 1).Contains('"'))
                    {
                        throw new InputException(path, line, 0, "a quote opens here and is never closed");
                    }

                    sheet.Add(i, i = CellEnd(text, i, end, separator));
                }

                if (i == end)
                {
                    break;
                }
            }

            sheet.EndRow(first);
        }

        return sheet;
    }

    /// <summary>A spreadsheet's error value, such as #N/A, starts a row of data and not a comment.</summary>
    private static bool IsComment(ReadOnlySpan<char> line) =>
        line is ['/', '/', ..] or ['%', ' ', ..] or ['`', '`', '`', ..]
        || (
            line is ['#', ..] and not ['#', ',' or ';' or '\t', ..]
            && !line.StartsWith("#N/A")
            && !line.StartsWith("#DIV/0!")
            && !line.StartsWith("#VALUE!")
            && !line.StartsWith("#REF!")
        );

    private static int LineEnd(string text, int from) =>
        text.IndexOf('\n', from) is >= 0 and int end ? end : text.Length;

    private static int CellEnd(string text, int from, int end, char separator)
    {
        while (from < end && text[from] != separator && (separator != ' ' || text[from] != '\t'))
        {
            from++;
        }

        return from;
    }

    private static int ClosingQuote(string text, int open)
    {
        int i = text.IndexOf('"', open + 1);
        while (i > 0 && i + 1 < text.Length && text[i + 1] == '"')
        {
            i = text.IndexOf('"', i + 2);
        }

        return i;
    }

    private static bool EndsCell(string text, int i, char separator)
    {
        while (separator != ' ' && i < text.Length && text[i] == ' ')
        {
            i++;
        }

        return i == text.Length || text[i] == separator || text[i] == '\n';
    }

    private static double Score(Sheet sheet)
    {
        var counts = new Dictionary<int, int>();
        int most = 0,
            numbers = 0,
            cells = 1;
        for (int row = 0; row < sheet.Rows; row++)
        {
            int width = sheet.Count(row);
            if (width > 1)
            {
                most = Math.Max(most, counts[width] = counts.GetValueOrDefault(width) + 1);
            }

            for (int column = 0; column < Math.Min(width, 8); column++, cells++)
            {
                numbers += NumberText.IsNumber(sheet.Cell(row, column)) ? 1 : 0;
            }
        }

        // Aligned columns of numbers with decimal commas also split evenly on commas, but into cells that are no
        // numbers.
        return 2 * most < sheet.Rows || most == 0
            ? 0
            : (double)most / sheet.Rows + (numbers > 0 ? 0.5 + 0.1 * numbers / cells : 0);
    }

    /// <summary>
    /// A heading with no separator over numbers such as 1,5 or 1 234, or a heading of several words over single
    /// numbers.
    /// </summary>
    private static bool IsOneColumn(Sheet lines, char separator)
    {
        if (lines.Rows < 2 || lines.Cell(0, 0).Contains(separator) && lines.Cell(1, 0).Contains(separator))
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
