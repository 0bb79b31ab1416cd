namespace Equilibria.Data;

/// <summary>
/// Cuts text into cells at one separator. A space stands for any run of spaces and tabs. Without a path, a quote that
/// is never closed is plain text.
/// </summary>
internal sealed class CellSplitter(string text, char separator, string? path)
{
    private static readonly string[] SpreadsheetErrors = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!"];
    private readonly Sheet sheet = new(text) { Separator = separator };
    private int position;
    private int lineEnd;
    private int line;

    private bool SplitsOnBlanks => separator == ' ';

    /// <summary>For text that goes on from some lines of a file.</summary>
    public Sheet SplitAfter(int lines)
    {
        line = lines;
        return Split(int.MaxValue, skipFirstLine: false);
    }

    public Sheet Split(int mostRows, bool skipFirstLine)
    {
        while (position < text.Length && sheet.Rows < mostRows)
        {
            line++;
            lineEnd = LineEnd(position);
            var content = text.AsSpan(position, lineEnd - position).Trim();
            bool isSkipped = IsComment(content) || (skipFirstLine && line == 1);
            if (!isSkipped)
            {
                ReadRow();
            }
            else if (sheet.Rows <= TableLayout.MostTitleRows)
            {
                sheet.Comments[sheet.Rows] = content.TrimStart("#/% ").ToString();
            }

            position = lineEnd + 1;
        }

        return sheet;
    }

    /// <summary>An empty heading, #, or a spreadsheet's error value starts a row of data and not a comment.</summary>
    private static bool IsComment(ReadOnlySpan<char> content)
    {
        if (content is not ['#', ..])
        {
            return content is ['/', '/', ..] or ['%', ' ', ..] or ['`', '`', '`', ..];
        }

        foreach (string error in SpreadsheetErrors)
        {
            if (content.StartsWith(error))
            {
                return false;
            }
        }

        return content is not ['#', ',' or ';' or '\t', ..];
    }

    private void ReadRow()
    {
        int firstLine = line;
        while (true)
        {
            while (position < lineEnd && (text[position] == ' ' || IsSeparatingTab(position)))
            {
                position++;
            }

            if (position == lineEnd && SplitsOnBlanks)
            {
                break;
            }

            ReadCell();
            if (position == lineEnd)
            {
                break;
            }

            position++;
        }

        sheet.EndRow(firstLine);
    }

    private void ReadCell()
    {
        if (position < lineEnd && text[position] == '"')
        {
            int close = ClosingQuote();
            if (close > 0 && EndsCell(close + 1))
            {
                ReadQuotedCell(close);
                return;
            }

            if (path is not null && !text.AsSpan(position + 1, lineEnd - position - 1).Contains('"'))
            {
                throw new InputException(path, line, 0, "a quote opens here and is never closed");
            }
        }

        int end = CellEnd(position);
        sheet.Add(position, end);
        position = end;
    }

    /// <summary>A quoted cell may hold separators, line ends and doubled quotes.</summary>
    private void ReadQuotedCell(int close)
    {
        var inside = text.AsSpan(position + 1, close - position - 1);
        if (inside.Contains('"'))
        {
            sheet.Add(inside.ToString().Replace("\"\"", "\"", StringComparison.Ordinal));
        }
        else
        {
            sheet.Add(position + 1, close);
        }

        if (close > lineEnd)
        {
            line += inside.Count('\n');
            lineEnd = LineEnd(close);
        }

        position = CellEnd(close);
    }

    private bool IsSeparatingTab(int at) => SplitsOnBlanks && text[at] == '\t';

    private int LineEnd(int from)
    {
        int end = text.IndexOf('\n', from);
        return end < 0 ? text.Length : end;
    }

    private int CellEnd(int at)
    {
        while (at < lineEnd && text[at] != separator && !IsSeparatingTab(at))
        {
            at++;
        }

        return at;
    }

    /// <summary>The next quote that is not doubled, or -1.</summary>
    private int ClosingQuote()
    {
        int at = text.IndexOf('"', position + 1);
        while (at > 0 && at + 1 < text.Length && text[at + 1] == '"')
        {
            at = text.IndexOf('"', at + 2);
        }

        return at;
    }

    private bool EndsCell(int at)
    {
        while (!SplitsOnBlanks && at < text.Length && text[at] == ' ')
        {
            at++;
        }

        return at == text.Length || text[at] == separator || text[at] == '\n';
    }
}
