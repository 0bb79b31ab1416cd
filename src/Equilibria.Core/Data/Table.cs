using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Whether a table's first row names its columns.</summary>
internal enum Header
{
    Required,
    Optional,
}

/// <summary>
/// The one reader of tables: scenarios, parameter grids, payoffs and training data. It finds the title lines, the
/// header, the width and the decimal mark, and refuses what it would have to guess.
/// </summary>
internal sealed class Table
{
    private readonly Sheet sheet;
    private readonly int firstRow,
        firstColumn;
    private char decimalMark;

    private Table(Sheet sheet, string path, Header header)
    {
        (this.sheet, Path) = (sheet, path);
        if (sheet.Rows == 0)
        {
            throw new InputException(path, "the file has no rows");
        }

        firstColumn = int.MaxValue;
        int width = 0;
        for (int row = 0; row < sheet.Rows; row++)
        {
            int empty = 0;
            while (sheet.Cell(row, empty).IsEmpty)
            {
                empty++;
            }

            (firstColumn, width) = (Math.Min(firstColumn, empty), Math.Max(width, sheet.Filled(row)));
        }

        while (IsTitle(firstRow))
        {
            firstRow++;
        }

        string[]? names = header == Header.Required ? CommentedHeader() : null;
        if (names is null && (header == Header.Required || LooksLikeHeader(firstRow)))
        {
            names = Cells(sheet, firstRow++, firstColumn);
        }

        HasHeader = names is not null;
        if (Rows == 0)
        {
            throw new InputException(path, "the file has a header and no rows");
        }

        width = CheckWidths(names?.Length + firstColumn, width) - firstColumn;
        Names = new string[width];

        // R leaves out the heading of its row names.
        int shift =
            names is not null
            && names.Length == width - 1
            && sheet.Count(firstRow) > sheet.Count(Math.Max(0, firstRow - 1))
                ? 1
                : 0;
        for (int column = 0; column < width; column++)
        {
            Names[column] = names is null ? Invariant($"{column + 1}") : names.ElementAtOrDefault(column - shift) ?? "";
        }

        RefuseTotals();
    }

    public string Path { get; }

    public bool HasHeader { get; }

    /// <summary>The headings, or 1, 2, … where there are none.</summary>
    public string[] Names { get; }

    public int Rows => sheet.Rows - firstRow;

    public int Columns => Names.Length;

    public static Table Load(FileSource files, string path, Header header) =>
        Parse(files.Read(path, Limits.TableBytes), path, header);

    public static Table Parse(byte[] bytes, string path, Header header) =>
        new(
            IsWorkbook(bytes) ? Workbook.Read(bytes, path) : DelimitedText.Read(TextDecoder.Decode(bytes, path), path),
            path,
            header
        );

    public static bool IsWorkbook(ReadOnlySpan<byte> bytes) =>
        bytes is [0x50, 0x4B, 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>
    /// The column with a name, exactly or else apart from case, spaces and underscores; -1 if there is none.
    /// </summary>
    public static int Find(IReadOnlyList<string> names, string name, string path)
    {
        foreach (var key in (Func<string, string>[])[text => text, Fold])
        {
            int found = -1;
            string wanted = key(name);
            for (int column = 0; column < names.Count; column++)
            {
                if (key(names[column]) == wanted)
                {
                    found =
                        found < 0
                            ? column
                            : throw new InputException(
                                path,
                                Invariant($"columns {found + 1} and {column + 1} are both named '{name}'")
                            );
                }
            }

            if (found >= 0)
            {
                return found;
            }
        }

        return -1;
    }

    public static string NoSuchColumn(IReadOnlyList<string> names, string name, string path) =>
        $"{path} has no column '{name}' (it has {Spelling.List(names)}){Spelling.Suggest(name, names)}";

    public ReadOnlySpan<char> Text(int row, int column) => sheet.Cell(firstRow + row, firstColumn + column);

    public int Line(int row) => sheet.Line(firstRow + row);

    public bool TryNumber(int row, int column, out double value)
    {
        var text = Text(row, column);
        bool isNumber = NumberText.TryParse(text, '.', out value);
        if (!text.ContainsAny(',', '.') || (decimalMark == '.' && isNumber))
        {
            return isNumber;
        }

        if (decimalMark == 0)
        {
            decimalMark = FindDecimalMark();
        }

        if (decimalMark != '?')
        {
            return NumberText.TryParse(text, decimalMark, out value);
        }

        return !NumberText.IsNumber(text)
            ? false
            : throw Error(
                row,
                column,
                $"{Spelling.Quote(text)} could have a decimal mark or a thousands separator, and no other cell says which; save the file without thousands separators, or with a decimal point"
            );
    }

    /// <summary>A cell that must be a number. Infinity passes only where the caller allows it.</summary>
    public double Number(int row, int column, bool allowInfinity = false)
    {
        if (TryNumber(row, column, out double value))
        {
            return allowInfinity || double.IsFinite(value) ? value : throw Error(row, column, "the value is infinite");
        }

        var text = Text(row, column);
        throw Error(
            row,
            column,
            NumberText.IsMissing(text) ? "the value is missing; fill it in or remove the row"
                : NumberText.IsNumber(text)
                    ? $"{Spelling.Quote(text)} does not have the decimal mark '{decimalMark}' of the file's other numbers"
                : $"{Spelling.Quote(text)} is not a number"
        );
    }

    public double[] Numbers(int column, bool allowInfinity = false)
    {
        var values = new double[Rows];
        for (int row = 0; row < Rows; row++)
        {
            values[row] = Number(row, column, allowInfinity);
        }

        return values;
    }

    /// <summary>
    /// Whether most of a column's values are numbers. A stray word among them is then an error, never a change of type.
    /// </summary>
    public bool IsNumeric(int column)
    {
        int balance = 0,
            present = 0;
        for (int row = 0; row < Rows; row++)
        {
            if (NumberText.IsMissing(Text(row, column)))
            {
                continue;
            }

            present++;
            balance += NumberText.IsNumber(Text(row, column)) ? 1 : -1;
        }

        return balance > 0 || present == 0;
    }

    /// <summary>
    /// Whether cells are whole numbers that rise, as years or positions do when they serve as labels.
    /// </summary>
    public static bool AreCounted(IEnumerable<string> cells)
    {
        long?[] numbers =
        [
            .. cells.Select(cell =>
                long.TryParse(cell, System.Globalization.CultureInfo.InvariantCulture, out long number)
                    ? number
                    : (long?)null
            ),
        ];
        return numbers.Length > 1 && numbers.Zip(numbers[1..]).All(pair => pair.First < pair.Second);
    }

    public InputException Error(int row, int column, string cause) =>
        new(
            Path,
            Line(row),
            firstColumn + column + 1,
            HasHeader && Names[column] != "" ? $"column '{Names[column]}': {cause}" : cause
        );

    private static string Fold(string name) =>
        string.Concat(name.Where(c => !char.IsWhiteSpace(c) && c != '_')).ToUpperInvariant();

    private static string[] Cells(Sheet from, int row, int start)
    {
        var cells = new string[from.Filled(row) - start];
        for (int column = 0; column < cells.Length; column++)
        {
            cells[column] = from.Cell(row, start + column).ToString();
        }

        return cells;
    }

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
        if (row + 1 >= sheet.Rows || row > 20 || NumberText.IsNumber(sheet.Cell(row, firstColumn)))
        {
            return false;
        }

        int filled = sheet.Filled(row) - firstColumn,
            body =
                Math.Max(sheet.Filled(sheet.Rows - 1), sheet.Filled(Math.Min(sheet.Rows - 1, row + 21))) - firstColumn;
        if (filled == 1 && body > 1)
        {
            return !NumberText.IsMissing(sheet.Cell(row, firstColumn))
                && (body > 2 || NumbersIn(row + 1) == 0 || sheet.Separator != ' ');
        }

        bool wordsFollow =
            row + 2 < sheet.Rows && (NumbersIn(row + 1) == 0 || IsTitle(row + 1)) && NumbersIn(sheet.Rows - 1) > 0;
        return wordsFollow
            && (
                filled != body
                || body == 1
                    && !NumberText.IsMissing(sheet.Cell(row + 1, firstColumn))
                    && sheet.Cell(row, firstColumn).Contains(' ')
            );
    }

    /// <summary>
    /// A word over a column of numbers, an empty corner over labels, or words that never recur in their columns.
    /// </summary>
    private bool LooksLikeHeader(int row)
    {
        int last = Math.Min(sheet.Rows, row + 1000);
        bool anyNumeric = false,
            recurs = false;
        for (int column = firstColumn; column < sheet.Count(row); column++)
        {
            var top = sheet.Cell(row, column);
            int balance = 0;
            for (int below = row + 1; below < last; below++)
            {
                var cell = sheet.Cell(below, column);
                balance +=
                    NumberText.IsMissing(cell) ? 0
                    : NumberText.IsNumber(cell) ? 1
                    : -1;
                recurs |= cell.SequenceEqual(top) && !top.IsEmpty;
            }

            if (balance > 0 && !NumberText.IsMissing(top) && !NumberText.IsNumber(top))
            {
                return NumbersFitAHeader(row);
            }

            if (column == firstColumn && top.IsEmpty && balance < 0 && sheet.Count(row) > firstColumn + 1)
            {
                return true;
            }

            anyNumeric |= balance > 0;
        }

        return !anyNumeric && !recurs && last > row + 1 && NumbersIn(row) == 0;
    }

    /// <summary>
    /// One word in a row of numbers is a slip to report, and does not make that row a header, unless those numbers
    /// count the columns.
    /// </summary>
    private bool NumbersFitAHeader(int row) =>
        NumbersIn(row) == 0
        || 2 * NumbersIn(row) < sheet.Filled(row) - firstColumn - 1
        || AreCounted(Cells(sheet, row, firstColumn).Where(cell => NumberText.IsNumber(cell)));

    /// <summary>
    /// A spreadsheet's last line of totals would pass for one more row, and dropping it would be a guess.
    /// </summary>
    private void RefuseTotals()
    {
        int last = Rows - 1;
        if (
            Rows < 3
            || Text(last, 0).Length > 12
            || Fold(Text(last, 0).TrimEnd(':').ToString())
                is not ("TOTAL" or "TOTALS" or "GRANDTOTAL" or "SUM" or "SUMME")
        )
        {
            return;
        }

        if (!Enumerable.Range(0, last).Any(row => Text(row, 0).SequenceEqual(Text(last, 0))))
        {
            throw Error(
                last,
                0,
                "this looks like a row of totals, which would count as data; remove it, or give it another label"
            );
        }
    }

    /// <summary>NumPy and others write the header as a comment.</summary>
    private string[]? CommentedHeader()
    {
        if (NumbersIn(firstRow) == 0 || LooksLikeHeader(firstRow))
        {
            return null;
        }

        var comment = DelimitedText.Split(sheet.LeadingComment ?? "", sheet.Separator, null, 1);
        return comment.Rows == 1 && comment.Filled(0) == sheet.Filled(firstRow) ? Cells(comment, 0, 0) : null;
    }

    /// <summary>
    /// Every row must have as many cells as the header or the first row, not counting empty ones at its end.
    /// </summary>
    private int CheckWidths(int? headings, int widest)
    {
        int width = headings ?? Math.Min(widest, sheet.Count(firstRow));
        if (
            headings is not null
            && widest == width + 1
            && Enumerable.Range(firstRow, Rows).All(row => sheet.Filled(row) == widest)
            && !NumberText.IsNumber(Text(0, 0))
        )
        {
            width++;
        }

        for (int row = firstRow; row < sheet.Rows; row++)
        {
            if (sheet.Count(row) >= width && sheet.Filled(row) <= width)
            {
                continue;
            }

            string hint =
                sheet.Separator == ',' && sheet.Count(row) > width ? "; a number with a comma in it needs quotes" : "";
            throw new InputException(
                Path,
                sheet.Line(row),
                0,
                Invariant(
                    $"this row has {sheet.Filled(row)} cells, and the {(HasHeader ? "header" : "first row")} has {width}{hint}"
                )
            );
        }

        return width;
    }

    /// <summary>
    /// '.' or ',' as the cells show it, or '?' where only cells such as 1,234 have a mark and the separator does not
    /// settle it.
    /// </summary>
    private char FindDecimalMark()
    {
        int points = 0,
            commas = 0;
        bool doubtfulComma = false;
        for (int row = 0; row < Rows && Math.Abs(points - commas) < 100; row++)
        {
            for (int column = 0; column < Columns; column++)
            {
                var text = Text(row, column);
                if (!text.ContainsAny(',', '.'))
                {
                    continue;
                }

                bool point = NumberText.TryParse(text, '.', out _),
                    comma = NumberText.TryParse(text, ',', out _);
                (points, commas) = (points + (point && !comma ? 1 : 0), commas + (comma && !point ? 1 : 0));
                doubtfulComma |= point && comma && text.Contains(',');
            }
        }

        return points + commas > 0
            ? commas > points
                ? ','
                : '.'
            : doubtfulComma || sheet.Separator == ';'
                ? '?'
                : '.';
    }
}
