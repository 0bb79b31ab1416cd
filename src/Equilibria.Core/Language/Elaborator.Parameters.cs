using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>
/// <content>Gives their values to the parameters that are listed: in the model, in a file, or by the caller.</content>
/// </summary>
internal sealed partial class Elaborator
{
    private void DeclareListed(Symbol symbol, Statement statement)
    {
        var keys = KeysOf(statement);
        var values = ListedValues(statement, keys);
        for (int k = 0; k < keys.Count; k++)
        {
            Add(symbol, statement, keys[k], new Entry { Value = values[k] });
        }
    }

    /// <summary>The caller's values stand for all of a parameter's declarations together.</summary>
    private void DeclareSupplied(Symbol symbol, SuppliedValues supplied)
    {
        var keys = symbol.Declarations.SelectMany(KeysOf).ToList();
        var first = symbol.Declarations[0];
        evaluator.Mark(first);
        double[] values = supplied.For(symbol.Name, keys.ConvertAll(key => string.Join(',', key)));
        for (int k = 0; k < keys.Count; k++)
        {
            Add(symbol, first, keys[k], new Entry { Value = values[k] });
        }
    }

    private List<Member[]> KeysOf(Statement statement)
    {
        var keys = new List<Member[]>();
        walker.EachEntry(statement, (_, indices) => keys.Add([.. indices]));
        return keys;
    }

    private Expr[] ListedValues(Statement statement, List<Member[]> keys)
    {
        if (statement.File is { } file)
        {
            return Array.ConvertAll(FileValues(statement, file, keys), value => (Expr)value);
        }

        RequireCount(statement, keys.Count, statement.Values.Count);
        return [.. statement.Values.ConvertAll(value => evaluator.Data(value, "a param"))];
    }

    private double[] FileValues(Statement statement, TextSyntax file, List<Member[]> keys)
    {
        var table = inputs.TableFor(statement.Name) ?? Read(file, tables.ValuesAt);
        bool mayBeLong = keys is [{ Length: > 0 } key, ..] && table.Columns > key.Length;
        bool isLong = mayBeLong && (statement.Default is not null || !FitsAsGrid(table, keys));
        double? fallback = statement.Default is null ? null : evaluator.Constant(statement.Default, "a default");
        evaluator.Mark(statement);
        if (isLong)
        {
            return LongValues(statement, new LongTable(table, statement.Name, keys), fallback);
        }

        var grid = tables.GridOf(table);
        RequireCount(statement, keys.Count, grid.Values.Length);
        if (keys[0].Length == 1 && grid.Columns == 2 && LongTable.ListsMembersFirst(table, keys))
        {
            evaluator.Warn(
                statement,
                $"both columns of {file.Value} are read as values, since there are as many as entries; "
                    + "if the first is the index, add the rows that are missing, or a default"
            );
        }

        return GridLayout.Arrange(grid, keys, file.Value);
    }

    /// <summary>
    /// A file with as many numbers as there are entries is a grid. So is one that lacks a column of members for some
    /// index, and its count is then the mistake to report.
    /// </summary>
    private static bool FitsAsGrid(Table table, List<Member[]> keys) =>
        Grid.IsOfSize(table, keys.Count)
        || Indices.Where(keys[0].Length, position => !LongTable.HasColumnFor(table, keys, position)) is not [];

    private double[] LongValues(Statement statement, LongTable table, double? fallback)
    {
        double[] values = table.Values(fallback);
        if (fallback is not null && table.LeftOut is { } key)
        {
            evaluator.Warn(
                statement,
                $"{statement.File!.Value} has a row for {key}, which is no entry and is left out"
            );
        }

        return values;
    }

    private void RequireCount(Statement statement, int entries, int given)
    {
        if (given != entries)
        {
            string noun = entries == 1 ? "entry" : "entries";
            string where = statement.File is null ? "" : $" in {statement.File.Value}";
            throw evaluator.Error(
                statement,
                Invariant($"'{statement.Name}' has {entries} {noun}, but {given} values are given{where}")
            );
        }
    }
}
