using System.Globalization;
using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>A table whose rows are the members of a set.</summary>
internal sealed class KeyedTable
{
    /// <summary>The columns that have been asked for, by the model's names for them.</summary>
    private readonly Dictionary<string, int> columns = [];

    private readonly Dictionary<int, IndexSet> distinct = [];
    private readonly Dictionary<int, string?> twoWays = [];
    private readonly bool hasNamedKey;

    /// <summary>
    /// Without a key column, rows are named by the first column if its labels tell them apart, and else numbered.
    /// </summary>
    public KeyedTable(Table table, int? keyColumn)
    {
        Table = table;
        hasNamedKey = keyColumn is not null;
        if (keyColumn is { } key)
        {
            Keys = RequireDistinct(key);
            return;
        }

        Keys = NamesRows(0) ? ValuesOf(0) : new IndexSet(1, table.Rows);
    }

    public Table Table { get; }

    public IndexSet Keys { get; }

    /// <summary>
    /// Whether the first column looks like ids that the model takes for the rows' keys, though they are numbered
    /// otherwise. A model that reads the column knows what it holds.
    /// </summary>
    public bool HasIgnoredIds
    {
        get
        {
            if (hasNamedKey || columns.ContainsValue(0) || Table.Columns < 2)
            {
                return false;
            }

            var ids = new HashSet<long>();
            bool differs = false;
            for (int row = 0; row < Table.Rows; row++)
            {
                if (!long.TryParse(Table.Text(row, 0), CultureInfo.InvariantCulture, out long id) || !ids.Add(id))
                {
                    return false;
                }

                differs |= id != row + 1;
            }

            return differs;
        }
    }

    /// <summary>−1 if there is no such column.</summary>
    public int Column(string heading)
    {
        if (!columns.TryGetValue(heading, out int column))
        {
            column = Headings.Find(Table.Names, heading, Table.Path);
            columns[heading] = column;
        }

        return column;
    }

    /// <summary>
    /// A row by its key, or else by its label in any column that tells the rows apart; −1 if there is none.
    /// </summary>
    public int RowOf(Member member)
    {
        int row = Keys.IndexOf(member);
        for (int column = 0; row < 0 && member.Label is not null && column < Table.Columns; column++)
        {
            row = NamesRows(column) ? ValuesOf(column).IndexOf(member) : -1;
        }

        return row;
    }

    /// <summary>A cell as a label, unless it is a number.</summary>
    public Member MemberAt(int row, int column) =>
        NumberText.IsNumber(Table.Text(row, column))
            ? new(Table.Number(row, column, allowInfinity: true) + 0.0)
            : Member.Labelled(Table.Label(row, column));

    /// <summary>A column's distinct values, in the order in which they first appear.</summary>
    public IndexSet ValuesOf(int column)
    {
        if (distinct.TryGetValue(column, out var known))
        {
            return known;
        }

        // In a column of names, one that is a number is a name too.
        bool isNumeric = Table.IsNumeric(column);
        var set = new IndexSet();
        for (int row = 0; row < Table.Rows; row++)
        {
            Cancellation.Poll(row);
            if (Table.Text(row, column).IsEmpty)
            {
                throw Table.Error(row, column, "this row has no label");
            }

            set.Add(isNumeric ? new(Table.Number(row, column) + 0.0) : Member.Labelled(Table.Label(row, column)));
        }

        distinct[column] = set;
        return set;
    }

    /// <summary>A label of a column that differs from another only in case; null if there is none.</summary>
    public string? SpeltTwoWays(int column)
    {
        if (!twoWays.TryGetValue(column, out string? found))
        {
            var set = ValuesOf(column);
            var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
            found = Array.Find(Indices.Select(set.Count, k => set[k].Label), label =>
                label is not null && !seen.Add(label)
            );
            twoWays[column] = found;
        }

        return found;
    }

    public bool HasCell(string label)
    {
        for (int row = 0; row < Table.Rows; row++)
        {
            for (int column = 0; column < Table.Columns; column++)
            {
                if (Table.Text(row, column).SequenceEqual(label))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private bool NamesRows(int column)
    {
        if (distinct.TryGetValue(column, out var known))
        {
            return known.Count == Table.Rows && known[0].Label is not null;
        }

        bool IsUsable(int row) => !Table.Text(row, column).IsEmpty && Table.IsLegible(row, column);
        return !Table.IsNumeric(column)
            && Indices.Where(Table.Rows, IsUsable).Length == Table.Rows
            && ValuesOf(column).Count == Table.Rows;
    }

    private IndexSet RequireDistinct(int column)
    {
        var set = ValuesOf(column);
        for (int row = 0; row < Table.Rows && set.Count < Table.Rows; row++)
        {
            bool repeats = row == set.Count || set[row].ToString() != MemberAt(row, column).ToString();
            if (repeats)
            {
                throw Table.Error(
                    row,
                    column,
                    $"'{Table.Text(row, column)}' is used twice, but the key must tell the rows apart"
                );
            }
        }

        return set;
    }
}
