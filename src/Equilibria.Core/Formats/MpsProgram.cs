using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Formats;

internal enum RowType
{
    /// <summary>The objective, or a row without limits.</summary>
    Free,
    Equal,
    AtMost,
    AtLeast,
}

/// <summary>A row: Σ entries + Σ products, set against its right side.</summary>
internal sealed class MpsRow(string name, RowType type, Place place)
{
    public string Name => name;

    public RowType Type => type;

    public Place Place => place;

    public List<MpsEntry> Entries { get; } = [];

    public List<MpsProduct> Products => field ??= [];

    /// <summary>Null until the file gives it, which stands for zero.</summary>
    public double? RightSide { get; set; }

    public double? Range { get; set; }
}

internal sealed class MpsColumn(string name, Place place)
{
    public string Name => name;

    /// <summary>Where it is declared, or where a bound was last given.</summary>
    public Place Place { get; set; } = place;

    /// <summary>Null until the file gives it, which stands for zero.</summary>
    public double? Lower { get; set; }

    public double Upper { get; set; } = double.PositiveInfinity;
}

internal readonly record struct MpsEntry(int Column, double Value);

/// <summary>The term Value·x[First]·x[Second].</summary>
internal readonly record struct MpsProduct(int First, int Second, double Value);

/// <summary>A linear or quadratic program, as an MPS file states it.</summary>
internal sealed class MpsProgram
{
    private readonly Dictionary<string, int> rowNumbers = [];
    private readonly Dictionary<string, int> columnNumbers = [];

    public List<MpsRow> Rows { get; } = [];

    public List<MpsColumn> Columns { get; } = [];

    /// <summary>Null if the file has no row of type N.</summary>
    public MpsRow? Objective { get; set; }

    public bool Maximizes { get; set; }

    public List<string> Warnings { get; } = [];

    /// <summary>
    /// For each section with named sets of values, the first name. Other sets are alternatives to it.
    /// </summary>
    public Dictionary<string, string> FirstSets { get; } = [];

    public double ValueOf(MpsTarget target) =>
        target.Part switch
        {
            MpsPart.Coefficient => Rows[target.Row].Entries.Find(entry => entry.Column == target.Column).Value,
            MpsPart.RightSide => Rows[target.Row].RightSide ?? 0,
            MpsPart.Range => Rows[target.Row].Range ?? 0,
            MpsPart.Upper => Columns[target.Column].Upper,
            _ => Columns[target.Column].Lower ?? 0,
        };

    public string NameOf(MpsTarget target) =>
        target.Part switch
        {
            MpsPart.Coefficient => $"{Columns[target.Column].Name}[{Rows[target.Row].Name}]",
            MpsPart.RightSide => $"RHS[{Rows[target.Row].Name}]",
            MpsPart.Range => $"RANGE[{Rows[target.Row].Name}]",
            MpsPart.Lower => $"LO[{Columns[target.Column].Name}]",
            MpsPart.Upper => $"UP[{Columns[target.Column].Name}]",
            _ => $"FX[{Columns[target.Column].Name}]",
        };

    public MpsRow AddRow(MpsLines line, int field, RowType type)
    {
        RequireRoom(line, Rows.Count, "rows");
        var row = new MpsRow(line[field].ToString(), type, line.PlaceOf(field));
        if (!rowNumbers.TryAdd(row.Name, Rows.Count))
        {
            throw line.Error(field, $"the row {line.Quoted(field)} is declared twice");
        }

        Rows.Add(row);
        return row;
    }

    /// <summary>The number of the column that a field names, which is added if it is new.</summary>
    public int AddColumn(MpsLines line, int field)
    {
        if (FindColumn(line[field]) is { } known)
        {
            return known;
        }

        RequireRoom(line, Columns.Count, "columns");
        Columns.Add(new(line[field].ToString(), line.PlaceOf(field)));
        columnNumbers.Add(Columns[^1].Name, Columns.Count - 1);
        return Columns.Count - 1;
    }

    public int? FindRow(ReadOnlySpan<char> name) => Find(rowNumbers, name);

    public int? FindColumn(ReadOnlySpan<char> name) => Find(columnNumbers, name);

    /// <summary>The number of the row that a field names.</summary>
    public int RowAt(MpsLines line, int field) => FindRow(line[field]) ?? throw Unknown(line, field, "row", rowNumbers);

    /// <summary>The number of the column that a field names.</summary>
    public int ColumnAt(MpsLines line, int field) =>
        FindColumn(line[field]) ?? throw Unknown(line, field, "column", columnNumbers);

    private static int? Find(Dictionary<string, int> numbers, ReadOnlySpan<char> name) =>
        numbers.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(name, out int number) ? number : null;

    private static InputException Unknown(MpsLines line, int field, string kind, Dictionary<string, int> known) =>
        line.Error(
            field,
            $"there is no {kind} {line.Quoted(field)}{Spelling.Suggest(line[field].ToString(), known.Keys)}"
        );

    private static void RequireRoom(MpsLines line, int count, string kind)
    {
        if (count >= Limits.Entries)
        {
            throw line.Error(0, Invariant($"the file has more than the limit of {Limits.Entries:N0} {kind}"));
        }
    }
}
