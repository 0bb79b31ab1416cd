namespace Equilibria.Data;

/// <summary>A file's cells as they were found: rows of any length, with no meaning given to any of them yet.</summary>
internal sealed class Sheet(string text)
{
    /// <summary>
    /// Each cell as a stretch of the text or, where Start is negative, as entry ~Start of those rewritten.
    /// </summary>
    private readonly List<(int Start, int Length)> cells = [];

    private readonly List<(int FirstCell, int Count, int Line)> rows = [];
    private readonly List<string> rewritten = [];
    private int firstCellOfRow;

    /// <summary>What separates cells; '\0' for a workbook, whose numbers always have a decimal point.</summary>
    public char Separator { get; init; }

    /// <summary>The comment line just above a row, by that row. Some programs write the header so.</summary>
    public Dictionary<int, string> Comments { get; } = [];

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

    /// <summary>The number of empty cells that a row starts with.</summary>
    public int Leading(int row)
    {
        int count = 0;
        while (Cell(row, count).IsEmpty)
        {
            count++;
        }

        return count;
    }

    /// <summary>A row's cells from a column up to the last that is not empty.</summary>
    public string[] Cells(int row, int from)
    {
        var texts = new string[Filled(row) - from];
        for (int k = 0; k < texts.Length; k++)
        {
            texts[k] = Cell(row, from + k).ToString();
        }

        return texts;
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
        rows.Add((firstCellOfRow, cells.Count - firstCellOfRow, line));
        if (Filled(Rows - 1) == 0)
        {
            rows.RemoveAt(Rows - 1);
        }

        firstCellOfRow = cells.Count;
    }

    private static bool IsBlank(char c) => char.IsWhiteSpace(c) || c == '\u200B';
}
