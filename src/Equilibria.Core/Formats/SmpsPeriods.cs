using Equilibria.Modeling;

namespace Equilibria.Formats;

/// <summary>
/// Reads the TIME file of SMPS, which says which columns are decided after the draw. A row needs no period here: it
/// holds in each scenario if anything in it differs by scenario.
/// </summary>
internal sealed class SmpsPeriods
{
    private readonly MpsLines line;
    private readonly MpsProgram program;
    private readonly List<string> names = [];
    private readonly bool[] isRecourse;

    private SmpsPeriods(MpsLines line, MpsProgram program)
    {
        this.line = line;
        this.program = program;
        isRecourse = new bool[program.Columns.Count];
    }

    /// <summary>For each column, whether it belongs to the second period.</summary>
    public static bool[] Read(SourceText source, MpsProgram program) =>
        MpsReader.InEitherForm(source, lines => new SmpsPeriods(lines, program).ReadAll());

    private bool[] ReadAll()
    {
        Action? readLine = null;
        while (line.MoveNext())
        {
            switch (line.IsHeader ? line.Keyword(0) : "")
            {
                case "TIME" or "NAME":
                    break;
                case "PERIODS":
                    readLine = ReadPeriod;
                    break;
                case "ROWS":
                    readLine = ReadRow;
                    break;
                case "COLUMNS":
                    readLine = ReadColumn;
                    break;
                case "ENDATA":
                    return names.Count == 2
                        ? isRecourse
                        : throw line.Error(0, "a stochastic program needs two periods");
                default:
                    (readLine ?? throw line.Error(0, $"expected TIME or PERIODS, but found {line.Quoted(0)}"))();
                    break;
            }
        }

        throw line.ErrorAtEnd("the file ends before ENDATA, so it may be cut short");
    }

    /// <summary>
    /// The implicit form names the period's first column and first row, and the explicit form only the period.
    /// </summary>
    private void ReadPeriod()
    {
        if (line.Count is not (1 or 3))
        {
            throw line.Error(0, "this line should have a period's first column, its first row and its name");
        }

        int last = line.Count - 1;
        if (names.Count == 2)
        {
            throw line.Error(last, $"the period {line.Quoted(last)} is a third stage, and only two are supported");
        }

        names.Add(line[last].ToString());
        if (line.Count == 1)
        {
            return;
        }

        int first = program.ColumnAt(line, 0);
        program.RowAt(line, 1);
        if (names.Count == 2)
        {
            isRecourse.AsSpan(first).Fill(true);
        }
    }

    private void ReadRow()
    {
        line.RequireFields(2, 2, "a row and its period");
        program.RowAt(line, 0);
        PeriodAt(1);
    }

    private void ReadColumn()
    {
        line.RequireFields(2, 2, "a column and its period");
        isRecourse[program.ColumnAt(line, 0)] = PeriodAt(1) == 1;
    }

    private int PeriodAt(int field) =>
        names.IndexOf(line[field].ToString()) is >= 0 and int period
            ? period
            : throw line.Error(field, $"there is no period {line.Quoted(field)}");
}
