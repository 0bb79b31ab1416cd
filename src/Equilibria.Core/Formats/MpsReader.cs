using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Formats;

/// <summary>Reads the sections of an MPS or QPS file, in free or fixed form.</summary>
internal sealed class MpsReader
{
    private const string OnlyContinuous = "only continuous variables are supported";

    private readonly MpsLines line;
    private readonly MpsProgram program = new();

    private readonly HashSet<string> sectionsWithOtherSets = [];

    /// <summary>The pairs of a row and a column that have an entry, once some column has come out of turn.</summary>
    private HashSet<long>? filled;

    /// <summary>The pairs of columns that the present quadratic section has given.</summary>
    private readonly HashSet<long> pairs = [];
    private string? objectiveName;
    private string section = "";
    private Action? readLine;

    private MpsReader(MpsLines line) => this.line = line;

    public static SourceText ReadText(FileSource files, string path) =>
        new(path, TextDecoder.Decode(files.Read(path, Limits.MpsBytes), path));

    /// <summary>
    /// In free form, or else in fixed form. If both fail, the mistake is that of the one that read further.
    /// </summary>
    public static T InEitherForm<T>(SourceText source, Func<MpsLines, T> read)
    {
        try
        {
            return read(new MpsLines(source, isFixed: false));
        }
        catch (InputException inFreeForm)
        {
            try
            {
                return read(new MpsLines(source, isFixed: true));
            }
            catch (InputException inFixedForm) when (inFixedForm.Line <= inFreeForm.Line)
            {
                throw inFreeForm;
            }
        }
    }

    public static MpsProgram Read(SourceText source) => InEitherForm(source, lines => new MpsReader(lines).ReadAll());

    private static long Pair(int first, int second) => (long)first << 32 | (uint)second;

    private MpsProgram ReadAll()
    {
        while (line.MoveNext())
        {
            if (!line.IsHeader || !TryBeginSection())
            {
                (readLine ?? throw NotASection())();
            }
            else if (section == "ENDATA")
            {
                return Finish();
            }
        }

        throw line.ErrorAtEnd(
            section == "" ? "the file is empty" : "the file ends before ENDATA, so it may be cut short"
        );
    }

    private InputException NotASection() =>
        line.Error(0, $"expected a section such as NAME, ROWS or COLUMNS, but found {line.Quoted(0)}");

    /// <summary>False for a line of data that is not indented, which free form allows.</summary>
    private bool TryBeginSection()
    {
        string word = line.Keyword(0);
        switch (word)
        {
            case "NAME" when program.Rows.Count == 0:
            case "ENDATA":
                readLine = null;
                break;
            case "OBJSENSE" or "OBJSENCE":
                BeginSetting(ReadSense);
                break;
            case "OBJNAME":
                BeginSetting(field => objectiveName = line[field].ToString());
                break;
            case "QCMATRIX" or "QSECTION" when line.Count == 2:
                BeginQuadratic(program.Rows[program.RowAt(line, 1)], word);
                break;
            case "QUADOBJ" or "QMATRIX" or "QSECTION" or "HESSIAN" when line.Count == 1:
                BeginQuadratic(program.Objective ??= new("", RowType.Free, line.PlaceOf(0)), word);
                break;
            case "SOS" or "SETS" or "INDICATORS" or "CSECTION" or "GENCONS" or "PWLOBJ" or "LAZYCONS" or "USERCUTS":
                throw line.Error(
                    0,
                    $"the section {word} is not supported: {OnlyContinuous}, in linear and quadratic rows"
                );
            default:
                if (line.Count > 1 || ReaderOf(word) is not { } reader)
                {
                    bool isData = line.Count > 1 || section is "OBJSENSE" or "OBJSENCE" or "OBJNAME";
                    return isData ? false : throw NotASection();
                }

                readLine = reader;
                break;
        }

        section = word;
        return true;
    }

    private Action? ReaderOf(string word) =>
        word switch
        {
            "ROWS" => ReadRow,
            "COLUMNS" => ReadColumn,
            "RHS" or "RANGES" => ReadRowValues,
            "BOUNDS" => ReadBound,
            _ => null,
        };

    /// <summary>Its value stands beside the section's name, or on the next line.</summary>
    private void BeginSetting(Action<int> read)
    {
        if (line.Count > 1)
        {
            read(1);
        }

        readLine = () => read(0);
    }

    private void ReadSense(int field) =>
        program.Maximizes = line.Keyword(field) switch
        {
            "MAX" or "MAXIMIZE" or "MAXIMISE" => true,
            "MIN" or "MINIMIZE" or "MINIMISE" => false,
            _ => throw line.Error(field, $"OBJSENSE is MIN or MAX, not {line.Quoted(field)}"),
        };

    private void ReadRow()
    {
        line.RequireFields(2, 2, "a row's type and its name");
        var type = line.Keyword(0) switch
        {
            "N" => RowType.Free,
            "E" => RowType.Equal,
            "L" => RowType.AtMost,
            "G" => RowType.AtLeast,
            _ => throw line.Error(0, $"a row's type is N, E, L or G, not {line.Quoted(0)}"),
        };
        var row = program.AddRow(line, 1, type);
        if (type == RowType.Free && (objectiveName ?? row.Name) == row.Name)
        {
            program.Objective ??= row;
        }
    }

    private void ReadColumn()
    {
        if (line.Count > 1 && line[1].Equals("'MARKER'", StringComparison.OrdinalIgnoreCase))
        {
            throw line.Error(1, $"this marker declares integer variables, and {OnlyContinuous}");
        }

        if (line.Count is not (3 or 5))
        {
            throw line.Error(0, "this line should have a column, and then one or two pairs of a row and a value");
        }

        int column = program.AddColumn(line, 0);
        for (int field = 1; field < line.Count; field += 2)
        {
            int row = program.RowAt(line, field);
            if (!IsFirstEntry(row, column))
            {
                throw line.Error(
                    field,
                    $"the column {line.Quoted(0)} has a second entry in the row {line.Quoted(field)}"
                );
            }

            program.Rows[row].Entries.Add(new(column, line.Number(field + 1)));
        }
    }

    /// <summary>While each column's entries stand together, a repeated one can only be its row's last.</summary>
    private bool IsFirstEntry(int row, int column)
    {
        if (filled is null && column == program.Columns.Count - 1)
        {
            return program.Rows[row].Entries is not [.., var last] || last.Column != column;
        }

        filled ??=
        [
            .. program.Rows.SelectMany((each, number) => each.Entries.Select(entry => Pair(number, entry.Column))),
        ];
        return filled.Add(Pair(row, column));
    }

    /// <summary>The set's name may be left out.</summary>
    private void ReadRowValues()
    {
        line.RequireFields(2, 5, "a set's name, and then one or two pairs of a row and a value");
        int first = line.Count % 2;
        if (first == 1 && !IsInFirstSet(0))
        {
            return;
        }

        for (int field = first; field < line.Count; field += 2)
        {
            var row = program.Rows[program.RowAt(line, field)];
            bool isRange = section == "RANGES";
            if ((isRange ? row.Range : row.RightSide) is not null)
            {
                throw line.Error(field, $"the row {line.Quoted(field)} has a second value in {section}");
            }

            if (isRange)
            {
                row.Range = line.Limit(field + 1);
            }
            else
            {
                row.RightSide = row.Type == RowType.Free ? line.Number(field + 1) : line.Limit(field + 1);
            }
        }
    }

    private void ReadBound()
    {
        line.RequireFields(2, 4, "a bound's type, a set's name, a column and a value");
        string type = line.Keyword(0);
        bool needsValue = type switch
        {
            "UP" or "LO" or "FX" => true,
            "FR" or "MI" or "PL" => false,
            "BV" or "LI" or "UI" => throw line.Error(
                0,
                $"the bound {type} makes an integer variable, and {OnlyContinuous}"
            ),
            "SC" or "SI" => throw line.Error(
                0,
                $"the bound {type} makes a semicontinuous variable, and {OnlyContinuous}"
            ),
            _ => throw line.Error(0, $"a bound's type is UP, LO, FX, FR, MI or PL, not {line.Quoted(0)}"),
        };

        // The set's name may be left out, and a type that needs no value may have one all the same.
        bool endsInValue = needsValue
            ? line.IsNumber(line.Count - 1)
            : program.FindColumn(line[line.Count - 1]) is null && line.IsNumber(line.Count - 1);
        int field = line.Count == 4 || (line.Count == 3 && !endsInValue) ? 2 : 1;
        var column = program.Columns[program.ColumnAt(line, field)];
        if (needsValue && field == line.Count - 1)
        {
            throw line.Error(field, $"the bound {type} needs a value");
        }

        if (field == 1 || IsInFirstSet(1))
        {
            column.Place = line.PlaceOf(field);
            SetBound(column, type, needsValue ? line.Limit(field + 1) : double.PositiveInfinity);
        }
    }

    private static void SetBound(MpsColumn column, string type, double value)
    {
        column.Lower = type switch
        {
            "LO" or "FX" => value,
            "FR" or "MI" => double.NegativeInfinity,
            _ => column.Lower,
        };
        column.Upper = type is "LO" or "MI" ? column.Upper : value;
    }

    private bool IsInFirstSet(int field)
    {
        if (!program.FirstSets.TryGetValue(section, out string? first))
        {
            program.FirstSets[section] = line[field].ToString();
            return true;
        }

        bool isFirst = line[field].SequenceEqual(first);
        if (!isFirst && sectionsWithOtherSets.Add(section))
        {
            program.Warnings.Add($"{line.PlaceOf(field).Where}: only the first set of {section}, '{first}', is used");
        }

        return isFirst;
    }

    /// <summary>
    /// QMATRIX and QCMATRIX list a whole symmetric matrix Q, and the others one triangle of it. QCMATRIX adds xᵀQx to
    /// its row, and the others ½·xᵀQx.
    /// </summary>
    private void BeginQuadratic(MpsRow row, string word)
    {
        bool isWhole = word is "QMATRIX" or "QCMATRIX";
        double factor = word == "QCMATRIX" ? 1 : 0.5;
        pairs.Clear();
        readLine = () =>
        {
            line.RequireFields(3, 3, "two columns and a value");
            int first = program.ColumnAt(line, 0);
            int second = program.ColumnAt(line, 1);
            if (!pairs.Add(isWhole ? Pair(first, second) : Pair(Math.Min(first, second), Math.Max(first, second))))
            {
                string hint = isWhole || first == second ? "" : $"; {word} lists one triangle, and QMATRIX both";
                throw line.Error(0, $"the entry of {line.Quoted(0)} and {line.Quoted(1)} is given twice{hint}");
            }

            int copies = isWhole || first == second ? 1 : 2;
            row.Products.Add(new(first, second, copies * factor * line.Number(2)));
        };
    }

    private MpsProgram Finish()
    {
        if (objectiveName is not null && program.Objective?.Name != objectiveName)
        {
            throw line.Error(0, $"OBJNAME names {Spelling.Quote(objectiveName)}, which is no row of type N after it");
        }

        return program.Columns.Count > 0 ? program : throw line.Error(0, "the file has no columns");
    }
}
