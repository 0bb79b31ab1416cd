using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Whether a table's first row names its columns.</summary>
internal enum Header
{
    Required,
    Optional,

    /// <summary>As optional, but it may also be a comment or the columns' numbers, which a grid's cannot.</summary>
    Inferred,

    Absent,

    /// <summary>It is the first row, and all the others are data.</summary>
    Given,
}

/// <summary>Where the table stands in a sheet: below any titles and its header, and beside any empty columns.</summary>
internal sealed class TableLayout
{
    public const int MostTitleRows = 21;

    /// <summary>How many rows are looked at to tell a header from data.</summary>
    private const int RowsSampled = 1000;

    private readonly Sheet sheet;

    public TableLayout(Sheet sheet, string path, Header header)
    {
        this.sheet = sheet;
        if (sheet.Rows == 0)
        {
            throw new InputException(path, "the file has no rows");
        }

        if (header == Header.Given)
        {
            FirstRow = 1;
            HasHeader = true;
            Names = Indices.Select(sheet.Count(0), column => sheet.Cell(0, column).ToString());
            return;
        }

        int widest = 0;
        FirstColumn = int.MaxValue;
        for (int row = 0; row < sheet.Rows; row++)
        {
            FirstColumn = Math.Min(FirstColumn, sheet.Leading(row));
            widest = Math.Max(widest, sheet.Filled(row));
        }

        while (IsTitle(FirstRow))
        {
            FirstRow++;
        }

        bool mayCount = header is Header.Inferred or Header.Absent;
        FirstRow += mayCount && NumberRows.IsCounts(sheet, FirstRow, FirstColumn) ? 1 : 0;
        string[]? headings = header is Header.Required or Header.Inferred ? CommentedHeader(header) : null;
        if (headings is null && StartsWithHeader(header))
        {
            headings = sheet.Cells(FirstRow, FirstColumn);
            FirstRow++;
            FirstRow += FirstRow < sheet.Rows && UnitsRow.IsAt(sheet, FirstRow, RowsSampled) ? 1 : 0;
        }

        if (FirstRow == sheet.Rows)
        {
            throw new InputException(path, "the file has a header and no rows");
        }

        HasHeader = headings is not null;
        int endColumn = headings is null ? Math.Min(widest, sheet.Count(FirstRow)) : EndColumnUnder(headings, widest);
        RequireEvenRows(endColumn, path);
        Names = NameColumns(headings, endColumn - FirstColumn);
    }

    /// <summary>For further rows of a table.</summary>
    public TableLayout(Sheet sheet, string path, TableLayout above)
    {
        this.sheet = sheet;
        FirstColumn = above.FirstColumn;
        HasHeader = above.HasHeader;
        Names = above.Names;
        RequireEvenRows(FirstColumn + Names.Length, path);
    }

    /// <summary>For a sheet of nothing but rows of data.</summary>
    public TableLayout(Sheet sheet, string[] names, bool hasHeader)
    {
        this.sheet = sheet;
        Names = names;
        HasHeader = hasHeader;
    }

    /// <summary>The sheet's first row of data.</summary>
    public int FirstRow { get; }

    public int FirstColumn { get; }

    public bool HasHeader { get; }

    /// <summary>The headings, or 1, 2, … where there are none.</summary>
    public string[] Names { get; }

    private int Width(int row) => sheet.Filled(row) - FirstColumn;

    private ReadOnlySpan<char> FirstCell(int row) => sheet.Cell(row, FirstColumn);

    private int NumbersIn(int row)
    {
        int count = 0;
        for (int column = 0; column < sheet.Count(row); column++)
        {
            count += NumberText.IsNumber(sheet.Cell(row, column)) ? 1 : 0;
        }

        return count;
    }

    /// <summary>
    /// Words above the table: a lone cell over wider rows, or a line that is too short to be the header below it.
    /// </summary>
    private bool IsTitle(int row)
    {
        int last = sheet.Rows - 1;
        int next = row + 1;
        if (row >= last || row >= MostTitleRows || NumberText.IsNumber(FirstCell(row)))
        {
            return false;
        }

        int bodyWidth = Math.Max(Width(last), Width(Math.Min(last, row + MostTitleRows)));
        if (Width(row) == 1 && bodyWidth > 1)
        {
            // One heading over numbers such as 1 234 has that shape too.
            bool mayHeadGroupedNumbers = sheet.Separator == ' ' && bodyWidth == 2 && NumbersIn(next) > 0;
            return !NumberText.IsMissing(FirstCell(row)) && !mayHeadGroupedNumbers;
        }

        bool headerFollows =
            next < last
            && !(Width(row) == bodyWidth && UnitsRow.IsAt(sheet, next, RowsSampled))
            && (NumbersIn(next) == 0 || IsTitle(next))
            && NumbersIn(last) > 0;
        bool isPhraseOverOneColumn =
            bodyWidth == 1 && !NumberText.IsMissing(FirstCell(next)) && FirstCell(row).Contains(' ');
        return headerFollows && (Width(row) != bodyWidth || isPhraseOverOneColumn);
    }

    private bool StartsWithHeader(Header header) =>
        header switch
        {
            Header.Required => true,
            Header.Absent => false,
            Header.Inferred when NumberRows.IsNumbering(sheet, FirstRow, FirstColumn, RowsSampled) => true,
            _ => LooksLikeHeader(FirstRow),
        };

    /// <summary>
    /// A word over a column of numbers, an empty corner over labels, or words that never recur in their columns.
    /// </summary>
    private bool LooksLikeHeader(int row)
    {
        int end = Math.Min(sheet.Rows, row + RowsSampled);
        bool anyNumeric = false;
        bool anyRecurs = false;
        for (int column = FirstColumn; column < sheet.Count(row); column++)
        {
            var top = sheet.Cell(row, column);
            int votes = 0;
            for (int below = row + 1; below < end; below++)
            {
                var cell = sheet.Cell(below, column);
                votes += NumberText.Vote(cell);
                anyRecurs |= !top.IsEmpty && cell.SequenceEqual(top);
            }

            bool isWordOverNumbers = votes > 0 && NumberText.Vote(top) < 0;
            if (isWordOverNumbers)
            {
                return NumbersFitAHeader(row);
            }

            bool isCornerOverLabels = column == FirstColumn && top.IsEmpty && votes < 0;
            if (isCornerOverLabels && sheet.Count(row) > FirstColumn + 1)
            {
                return true;
            }

            anyNumeric |= votes > 0;
        }

        return !anyNumeric && !anyRecurs && end > row + 1 && NumbersIn(row) == 0;
    }

    /// <summary>
    /// One word in a row of numbers is a slip to report, and does not make that row a header, unless those numbers
    /// count the columns.
    /// </summary>
    private bool NumbersFitAHeader(int row)
    {
        string[] numbers = Array.FindAll(sheet.Cells(row, FirstColumn), cell => NumberText.IsNumber(cell));
        bool isMostlyWords = numbers.Length == 0 || 2 * numbers.Length < Width(row) - 1;
        return isMostlyWords || NumberText.AreCounted(numbers);
    }

    /// <summary>NumPy and others write the header as a comment.</summary>
    private string[]? CommentedHeader(Header header)
    {
        bool isAllWords = NumbersIn(FirstRow) == 0;
        bool hasOwnHeader =
            header == Header.Required
                ? isAllWords || LooksLikeHeader(FirstRow)
                : (isAllWords && LooksLikeHeader(FirstRow))
                    || NumberRows.IsNumbering(sheet, FirstRow, FirstColumn, RowsSampled);
        if (hasOwnHeader)
        {
            return null;
        }

        var comment = DelimitedText.Preview(sheet.Comments.GetValueOrDefault(FirstRow, ""), sheet.Separator, rows: 1);
        if (comment.Rows != 1 || comment.Filled(0) != sheet.Filled(FirstRow))
        {
            return null;
        }

        string[] cells = comment.Cells(0, 0);
        bool isDisabledRow = header == Header.Inferred && Array.Exists(cells, cell => NumberText.IsNumber(cell));
        return isDisabledRow ? null : cells;
    }

    /// <summary>
    /// R leaves out the heading of its row names, so that every row is one cell wider than the header.
    /// </summary>
    private int EndColumnUnder(string[] headings, int widest)
    {
        int end = FirstColumn + headings.Length;
        bool hasRowNames =
            widest == end + 1
            && Enumerable.Range(FirstRow, sheet.Rows - FirstRow).All(row => sheet.Filled(row) == widest)
            && !NumberText.IsNumber(FirstCell(FirstRow));
        return hasRowNames ? widest : end;
    }

    /// <summary>
    /// Every row must have as many cells as the header or the first row, not counting empty ones at its end.
    /// </summary>
    private void RequireEvenRows(int width, string path)
    {
        for (int row = FirstRow; row < sheet.Rows; row++)
        {
            if (sheet.Count(row) >= width && sheet.Filled(row) <= width)
            {
                continue;
            }

            string model = HasHeader ? "header" : "first row";
            bool mayHaveSplitANumber = sheet.Separator == ',' && sheet.Count(row) > width;
            string hint = mayHaveSplitANumber ? "; a number with a comma in it needs quotes" : "";
            throw new InputException(
                path,
                sheet.Line(row),
                0,
                Invariant($"this row has {sheet.Filled(row)} cells, and the {model} has {width}{hint}")
            );
        }
    }

    private string[] NameColumns(string[]? headings, int width)
    {
        bool firstIsUnnamed =
            headings?.Length == width - 1 && sheet.Count(FirstRow) > sheet.Count(Math.Max(0, FirstRow - 1));
        int shift = firstIsUnnamed ? 1 : 0;
        var names = new string[width];
        for (int column = 0; column < width; column++)
        {
            names[column] = headings is null
                ? Invariant($"{column + 1}")
                : headings.ElementAtOrDefault(column - shift) ?? "";
        }

        return names;
    }
}
