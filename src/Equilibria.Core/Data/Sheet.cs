namespace Equilibria.Data;

/// <summary>A file's cells as they were found: rows of any length, with no meaning given to any of them yet.</summary>
internal sealed class Sheet(string text)
{
    private readonly List<(int Start, int Length)> cells = [];
    private readonly List<(int FirstCell, int Count, int Line)> rows = [];
    private readonly List<string> rewritten = [];
    private int pending;

    /// <summary>What separates cells; '\0' for a workbook, whose numbers always have a decimal point.</summary>
    public char Separator { get; init; }

    /// <summary>The comment line just above the first row, which some programs use for the header.</summary>
    public string? LeadingComment { get; set; }

    public int Rows => rows.Count;

    /// <summary>The number of cells written in a row, empty ones included.</summary>
    public int Count(int row) => rows[row].Count;

    /// <summary>The number of cells up to a row's last that is not empty.</summary>
    public int Filled(int row)
    {
        int count = Count(row);
        while (count > 0 && Cell(row, count - 1).IsEmpty)
        {
            count--;
        }

        return count;
    }

    public int Line(int row) => rows[row].Line;

    public ReadOnlySpan<char> Cell(int row, int column)
    {
        if (column >= rows[row].Count)
        {
            return [];
        }

        var (start, length) = cells[rows[row].FirstCell + column];
        return start < 0 ? rewritten[~start] : text.AsSpan(start, length);
    }

    public void Add(int start, int end)
    {
        while (start < end && IsBlank(text[start]))
        {
            start++;
        }

        while (start < end && IsBlank(text[end - 1]))
        {
            end--;
        }

        cells.Add((start, end - start));
    }

    public void Add(string cell)
    {
        cells.Add((~rewritten.Count, 0));
        rewritten.Add(cell.Trim());
    }

    /// <summary>Closes a row. One with nothing in it is no row.</summary>
    public void EndRow(int line)
    {
        rows.Add((pending, cells.Count - pending, line));
        if (Filled(Rows - 1) == 0)
        {
            rows.RemoveAt(Rows - 1);
        }

        pending = cells.Count;
    }

    private static bool IsBlank(char c) => char.IsWhiteSpace(c) || c == '\u200B';
}
