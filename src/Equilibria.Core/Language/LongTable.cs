using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>
/// A parameter's values from a table with a row for each entry: a column for each index, and one of values.
/// </summary>
internal sealed class LongTable
{
    private readonly KeyedTable table;
    private readonly string name;
    private readonly List<Member[]> keys;
    private readonly List<int> indexColumns = [];
    private readonly int valueColumn;

    /// <summary>The table must have more columns than the keys have indices.</summary>
    public LongTable(Table source, string name, List<Member[]> keys)
    {
        table = new KeyedTable(source, keyColumn: null);
        this.name = name;
        this.keys = keys;
        int named = source.HasHeader ? table.Column(name) : -1;
        for (int position = 0; position < keys[0].Length; position++)
        {
            indexColumns.Add(ColumnOfIndex(position, except: named));
        }

        valueColumn = named >= 0 ? named : OnlyColumnOfValues();
    }

    /// <summary>
    /// The first row whose indices are no entry's, and which was therefore left out; null if there is none.
    /// </summary>
    public string? LeftOut { get; private set; }

    /// <summary>Whether some column names a member of the index at a position.</summary>
    public static bool HasColumnFor(Table table, List<Member[]> keys, int position)
    {
        var members = MembersAt(keys, position);
        return Indices.Where(table.Columns, column => Hits(table, column, members) > 0) is not [];
    }

    public static bool ListsMembersFirst(Table table, List<Member[]> keys) =>
        Hits(table, 0, MembersAt(keys, 0)) == table.Rows && table.Columns == 2;

    /// <summary>In the order of the keys.</summary>
    public double[] Values(double? fallback)
    {
        var places = new Dictionary<string, int>();
        var placesInAnyCase = new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase);
        for (int k = 0; k < keys.Count; k++)
        {
            places[Member.Key(name, keys[k])] = k;
            placesInAnyCase[Member.Key(name, keys[k])] = k;
        }

        var values = new double?[keys.Count];
        for (int row = 0; row < table.Table.Rows; row++)
        {
            Cancellation.Poll(row);
            string key = Member.Key(name, [.. indexColumns.ConvertAll(column => table.MemberAt(row, column))]);
            if (!places.TryGetValue(key, out int place) && !placesInAnyCase.TryGetValue(key, out place))
            {
                LeftOut ??= key;
            }
            else if (values[place] is not null)
            {
                throw table.Table.Error(row, indexColumns[0], $"{key} is given twice");
            }
            else
            {
                values[place] = table.Table.Number(row, valueColumn, allowInfinity: true);
            }
        }

        return Indices.Select(keys.Count, k => values[k] ?? fallback ?? throw Missing(k));
    }

    private static HashSet<string> MembersAt(List<Member[]> keys, int position) =>
        keys.Select(key => key[position].ToString()).ToHashSet(StringComparer.OrdinalIgnoreCase);

    private static int Hits(Table table, int column, HashSet<string> members)
    {
        int hits = 0;
        for (int row = 0; row < table.Rows; row++)
        {
            var text = table.Text(row, column);
            string key = NumberText.TryParse(text, '.', out double number)
                ? new Member(number + 0.0).ToString()
                : Member.Key(text.ToString());
            hits += members.Contains(key) ? 1 : 0;
        }

        return hits;
    }

    private InputException Missing(int entry) =>
        new(
            $"{table.Table.Path} has no row for {Member.Key(name, keys[entry])}"
                + (LeftOut is null ? "" : $", and one for {LeftOut}, which is no entry")
                + "; add the row, or give a value for such entries, as in file(\"…\", default = 0)"
        );

    /// <summary>Of the columns that are left, the first that names the index's members most often.</summary>
    private int ColumnOfIndex(int position, int except)
    {
        var members = MembersAt(keys, position);
        int[] left = Indices.Where(table.Table.Columns, column => column != except && !indexColumns.Contains(column));
        int[] hits = Array.ConvertAll(left, column => Hits(table.Table, column, members));

        // A column in its usual place keeps it unless it names no member at all, since values may look like members.
        return hits[0] > 0 ? left[0] : left[Indices.LargestFirst(left.Length, k => hits[k])[0]];
    }

    private int OnlyColumnOfValues()
    {
        int[] left = Indices.Where(table.Table.Columns, column => !indexColumns.Contains(column));
        int[] numeric = left.Length == 1 ? left : Array.FindAll(left, table.Table.IsNumeric);
        return numeric is [int only]
            ? only
            : throw new InputException(
                $"it is not clear which column of {table.Table.Path} holds the values; head it '{name}'"
            );
    }
}
