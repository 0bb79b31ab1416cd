namespace Equilibria.Data;

/// <summary>
/// The one reader of tables: scenarios, parameter grids, payoffs and training data. It finds the table's layout and its
/// decimal mark, and refuses what it would have to guess.
/// </summary>
internal sealed class Table
{
    private const char MarkNotSought = '\0';
    private const char MarkInDoubt = '?';

    /// <summary>A lead of this many cells settles the decimal mark.</summary>
    private const int DecisiveLead = 100;

    private const int LongestTotalLabel = 12;

    private readonly Sheet sheet;
    private readonly TableLayout layout;
    private char decimalMark = MarkNotSought;

    private Table(Sheet sheet, string path, Header header)
    {
        this.sheet = sheet;
        Path = path;
        layout = new TableLayout(sheet, path, header);
        if (header != Header.Given)
        {
            RefuseTotals();
        }
    }

    private Table(Sheet sheet, string path, TableLayout layout)
    {
        this.sheet = sheet;
        this.layout = layout;
        Path = path;
    }

    public string Path { get; }

    public bool HasHeader => layout.HasHeader;

    /// <summary>The headings, or 1, 2, … where there are none.</summary>
    public string[] Names => layout.Names;

    public int Rows => sheet.Rows - layout.FirstRow;

    public int Columns => Names.Length;

    public static Table Load(FileSource files, string path, Header header) =>
        Parse(files.Read(path, Limits.TableBytes), path, header);

    /// <summary>Text in an unknown code page is refused only where it is used, by <see cref="Label"/>.</summary>
    public static Table LoadForModel(FileSource files, string path, Header header) =>
        Parse(files.Read(path, Limits.TableBytes), path, header, toleratesForeign: true);

    /// <summary>A header and rows that a program has made, so that there is nothing to guess.</summary>
    public static Table Exactly(Sheet sheet, string name) => new(sheet, name, Header.Given) { decimalMark = '.' };

    public static Table Restored(StoredTable stored, string name)
    {
        var sheet = new Sheet("");
        foreach (var (k, row) in stored.Rows.Index())
        {
            Array.ForEach(row, sheet.Add);
            sheet.EndRow(line: k + 1);
        }

        return new(sheet, name, new TableLayout(sheet, stored.Names, stored.HasHeader))
        {
            decimalMark = stored.DecimalMark,
        };
    }

    public static Table Parse(byte[] bytes, string path, Header header, bool toleratesForeign = false) =>
        IsWorkbook(bytes)
            ? new(Workbook.Read(bytes, path), path, header)
            : OfText(TextDecoder.Decode(bytes, path, toleratesForeign), path, header);

    public static Table OfText(string text, string path, Header header) =>
        new(DelimitedText.Read(text, path), path, header);

    /// <summary>Whether the bytes start as a zip (.xlsx) or a compound file (.xls) does.</summary>
    public static bool IsWorkbook(ReadOnlySpan<byte> bytes) =>
        bytes is [0x50, 0x4B, 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>The rows in some text that follows these in their file, after so many lines.</summary>
    public Table Continued(string text, int lines)
    {
        var further = new CellSplitter(text, sheet.Separator, Path).SplitAfter(lines);
        var table = new Table(further, Path, new TableLayout(further, Path, layout))
        {
            decimalMark = decimalMark is '.' or ',' ? decimalMark : MarkNotSought,
        };
        table.RefuseTotals();
        return table;
    }

    public StoredTable ToStored() =>
        new(
            Names,
            HasHeader,
            decimalMark == MarkNotSought ? FindDecimalMark() : decimalMark,
            Indices.Select(Rows, row => Indices.Select(Columns, column => Text(row, column).ToString()))
        );

    /// <summary>The line of the file on which a row starts.</summary>
    public int LineOf(int row) => sheet.Line(layout.FirstRow + row);

    public ReadOnlySpan<char> Text(int row, int column) =>
        sheet.Cell(layout.FirstRow + row, layout.FirstColumn + column);

    public bool IsLegible(int row, int column) => !Text(row, column).Contains(TextDecoder.Illegible);

    /// <summary>A cell whose spelling matters.</summary>
    public string Label(int row, int column) =>
        IsLegible(row, column) ? Text(row, column).ToString() : throw Error(row, column, TextDecoder.Foreign);

    /// <summary>A cell that must be a number. Infinity passes only where the caller allows it.</summary>
    public double Number(int row, int column, bool allowInfinity = false)
    {
        var text = Text(row, column);
        if (!TryParse(text, out double value))
        {
            throw Error(row, column, WhyNotANumber(text));
        }

        return allowInfinity || double.IsFinite(value) ? value : throw Error(row, column, "the value is infinite");
    }

    public double[] Numbers(int column)
    {
        var values = new double[Rows];
        for (int row = 0; row < Rows; row++)
        {
            values[row] = Number(row, column);
        }

        return values;
    }

    /// <summary>
    /// Whether most of a column's values are numbers. A stray word among them is then an error, never a change of type.
    /// </summary>
    public bool IsNumeric(int column)
    {
        int votes = 0;
        bool isEmpty = true;
        for (int row = 0; row < Rows; row++)
        {
            int vote = NumberText.Vote(Text(row, column));
            votes += vote;
            isEmpty &= vote == 0;
        }

        return votes > 0 || isEmpty;
    }

    public InputException Error(int row, int column, string cause)
    {
        string heading = HasHeader && Names[column] != "" ? $"column '{Names[column]}': " : "";
        return new(Path, LineOf(row), layout.FirstColumn + column + 1, heading + cause);
    }

    /// <summary>Under the table's decimal mark.</summary>
    public bool TryParse(ReadOnlySpan<char> text, out double value)
    {
        if (decimalMark == '.' || !text.ContainsAny(',', '.'))
        {
            return NumberText.TryParse(text, '.', out value);
        }

        if (decimalMark == MarkNotSought)
        {
            decimalMark = FindDecimalMark();
        }

        value = 0;
        return decimalMark != MarkInDoubt && NumberText.TryParse(text, decimalMark, out value);
    }

    private string WhyNotANumber(ReadOnlySpan<char> text)
    {
        if (NumberText.IsMissing(text))
        {
            return "the value is missing; fill it in or remove the row";
        }

        string quoted = Spelling.Quote(text);
        if (!NumberText.IsNumber(text))
        {
            return text.Contains(TextDecoder.Illegible) ? TextDecoder.Foreign : $"{quoted} is not a number";
        }

        return decimalMark == MarkInDoubt
            ? $"{quoted} could have a decimal mark or a thousands separator, and no other cell says which; "
                + "save the file without thousands separators, or with a decimal point"
            : $"{quoted} does not have the decimal mark '{decimalMark}' of the file's other numbers";
    }

    /// <summary>
    /// A spreadsheet's last line of totals would pass for one more row, and dropping it would be a guess.
    /// </summary>
    private void RefuseTotals()
    {
        int last = Rows - 1;
        if (Rows < 3 || Text(last, 0).Length > LongestTotalLabel)
        {
            return;
        }

        string label = Headings.Fold(Text(last, 0).TrimEnd(':').ToString());
        bool saysTotal = label is "TOTAL" or "TOTALS" or "GRANDTOTAL" or "SUM" or "SUMME";
        if (saysTotal && !Enumerable.Range(0, last).Any(row => Text(row, 0).SequenceEqual(Text(last, 0))))
        {
            throw Error(
                last,
                0,
                "this looks like a row of totals, which would count as data; remove it, or give it another label"
            );
        }
    }

    /// <summary>
    /// The mark as the cells show it. It is in doubt where only cells such as 1,234 have one and the separator does not
    /// settle it.
    /// </summary>
    private char FindDecimalMark()
    {
        int points = 0;
        int commas = 0;
        bool hasDoubtfulComma = false;
        for (int row = 0; row < Rows && Math.Abs(points - commas) < DecisiveLead; row++)
        {
            for (int column = 0; column < Columns; column++)
            {
                var text = Text(row, column);
                if (!text.ContainsAny(',', '.'))
                {
                    continue;
                }

                bool fitsPoint = NumberText.TryParse(text, '.', out _);
                bool fitsComma = NumberText.TryParse(text, ',', out _);
                points += fitsPoint && !fitsComma ? 1 : 0;
                commas += fitsComma && !fitsPoint ? 1 : 0;
                hasDoubtfulComma |= fitsPoint && fitsComma && text.Contains(',');
            }
        }

        if (points + commas > 0)
        {
            return commas > points ? ',' : '.';
        }

        return hasDoubtfulComma || sheet.Separator == ';' ? MarkInDoubt : '.';
    }
}
