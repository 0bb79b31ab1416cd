using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>
/// Fits a file's grid to a parameter's entries: by its labels where they are the sets' members, and otherwise by
/// position.
/// </summary>
internal static class GridLayout
{
    /// <summary>The grid's values in the order of the keys, of which there are as many.</summary>
    public static double[] Arrange(Grid grid, List<Member[]> keys, string file) =>
        keys[0].Length switch
        {
            0 => grid.Values,
            1 => ArrangeList(grid, keys, file),
            _ => ArrangeRectangle(grid, keys, file),
        };

    private static double[] ArrangeList(Grid grid, List<Member[]> keys, string file)
    {
        string[]? labels = grid switch
        {
            { Columns: 1 } => grid.RowLabels,
            { Rows: 1 } => grid.ColumnLabels,
            _ => null,
        };
        int[]? order = Match(labels, Distinct(keys, 0), file);
        return order is null ? grid.Values : Array.ConvertAll(order, k => grid.Values[k]);
    }

    /// <summary>The last index runs along the columns.</summary>
    private static double[] ArrangeRectangle(Grid grid, List<Member[]> keys, string file)
    {
        var last = Distinct(keys, ^1);
        bool isPlainList = (grid.Rows == 1 || grid.Columns == 1) && grid.Columns != last.Count;
        bool keysAreRagged = keys.Count % last.Count != 0;
        if (isPlainList || keysAreRagged)
        {
            return grid.Values;
        }

        if (grid.Columns != last.Count)
        {
            throw new InputException(
                Invariant($"{file} has {grid.Rows} rows of {grid.Columns} numbers, ")
                    + Invariant($"but {keys.Count / last.Count} rows of {last.Count} are needed")
            );
        }

        int[]? rows = keys[0].Length == 2 ? Match(grid.RowLabels, Distinct(keys, 0), file) : null;
        int[]? columns = Match(grid.ColumnLabels, last, file);
        var values = new double[keys.Count];
        for (int i = 0; i < grid.Rows; i++)
        {
            for (int j = 0; j < grid.Columns; j++)
            {
                values[i * grid.Columns + j] = grid.Values[(rows?[i] ?? i) * grid.Columns + (columns?[j] ?? j)];
            }
        }

        return values;
    }

    private static List<string> Distinct(List<Member[]> keys, Index position) =>
        [.. keys.Select(key => key[position].ToString()).Distinct()];

    /// <summary>
    /// Where each member stands among the labels; null if the labels are not the members' names at all.
    /// </summary>
    private static int[]? Match(string[]? labels, List<string> members, string file)
    {
        if (labels is null || labels.Length != members.Count)
        {
            return null;
        }

        var places = new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase);
        for (int k = 0; k < labels.Length; k++)
        {
            places.TryAdd(Member.Key(labels[k]), k);
        }

        if (!members.Exists(places.ContainsKey))
        {
            return null;
        }

        if (members.Find(member => !places.ContainsKey(member)) is { } missing)
        {
            throw new InputException(
                $"{file} labels its numbers with {Spelling.List(labels)}, and none is '{missing}'"
            );
        }

        return [.. members.Select(member => places[member])];
    }
}
