using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <summary>
/// Fits a file's grid to a parameter's entries: by its labels where they are the sets' members, and otherwise by
/// position.
/// </summary>
internal static class GridLayout
{
    /// <summary>The grid's values in the order of the keys, of which there are as many.</summary>
    public static double[] Arrange(Grid grid, List<Member[]> keys, string file)
    {
        if (keys[0].Length == 0)
        {
            return grid.Values;
        }

        var last = Distinct(keys, ^1);
        if (keys[0].Length == 1)
        {
            int[]? order = Match(
                grid.Columns == 1 ? grid.RowLabels
                    : grid.Rows == 1 ? grid.ColumnLabels
                    : null,
                last,
                file
            );
            return order is null ? grid.Values : Array.ConvertAll(order, k => grid.Values[k]);
        }

        if ((grid.Rows == 1 || grid.Columns == 1) && grid.Columns != last.Count || keys.Count % last.Count != 0)
        {
            return grid.Values;
        }

        if (grid.Columns != last.Count)
        {
            throw new InputException(
                Invariant(
                    $"{file} has {grid.Rows} rows of {grid.Columns} numbers, but {keys.Count / last.Count} rows of {last.Count} are needed"
                )
            );
        }

        int[]? rows = keys[0].Length == 2 ? Match(grid.RowLabels, Distinct(keys, 0), file) : null,
            columns = Match(grid.ColumnLabels, last, file);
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

        int[] order = [.. members.Select(member => places.GetValueOrDefault(member, -1))];
        int missing = Array.IndexOf(order, -1);
        return missing < 0 ? order
            : Array.TrueForAll(order, k => k < 0) ? null
            : throw new InputException(
                $"{file} labels its numbers with {Spelling.List(labels)}, and none is '{members[missing]}'"
            );
    }
}
