using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Adapters;

/// <summary>
/// Reads a data view's columns in one pass, so that their rows stay together even if the view is random. A vector gives
/// a column for each entry.
/// </summary>
internal sealed class ScenarioColumns
{
    private readonly List<string> names = [];
    private readonly List<List<double>> values = [];

    /// <summary>The wanted columns, or all numeric ones if none is named.</summary>
    public static ScenarioTable Read(IDataView data, string[] wanted)
    {
        List<DataViewSchema.Column> columns =
        [
            .. wanted.Length == 0
                ? data.Schema.Where(column => !column.IsHidden && NumberColumn.Fits(column.Type))
                : wanted.Select(data.Column),
        ];
        using var cursor = data.GetRowCursor(columns);
        var table = new ScenarioColumns();
        var readers = columns.ConvertAll(column => table.Add(cursor, column));
        int rows = 0;
        for (; cursor.MoveNext(); rows++)
        {
            readers.ForEach(read => read());
        }

        if (rows == 0)
        {
            throw new InputException("the data has no rows");
        }

        return new ScenarioTable("the data", [.. table.names], rows, column =>
            ScenarioTable.RequireFinite(table.names[column], [.. table.values[column]])
        );
    }

    /// <summary>All the columns of numbers or of text, in the view's order.</summary>
    public static IEnumerable<(string Heading, Array Cells)> ReadWithText(IDataView data)
    {
        var columns = data
            .Schema.Where(column =>
                !column.IsHidden && (NumberColumn.Fits(column.Type) || column.Type is TextDataViewType)
            )
            .ToList();
        using var cursor = data.GetRowCursor(columns);
        var table = new ScenarioColumns();
        var texts = new Dictionary<int, List<string>>();
        var readers = columns.ConvertAll(column =>
            NumberColumn.Fits(column.Type) ? table.Add(cursor, column) : AddText(column)
        );
        while (cursor.MoveNext())
        {
            readers.ForEach(read => read());
        }

        return table.names.Select(
            (name, k) =>
                (name, texts.TryGetValue(k, out var cells) ? (Array)cells.ToArray() : table.values[k].ToArray())
        );

        Action AddText(DataViewSchema.Column column)
        {
            var cells = new List<string>();
            texts[table.names.Count] = cells;
            table.names.Add(column.Name);
            table.values.Add([]);
            var entry = new ReadOnlyMemory<char>[1];
            var get = NumberColumn.Getter(cursor, column, entry);
            return () =>
            {
                get();
                cells.Add(entry[0].ToString());
            };
        }
    }

    private static IEnumerable<string> EntryNames(DataViewSchema.Column column)
    {
        if (column.Type is not VectorDataViewType vector)
        {
            return [column.Name];
        }

        string[]? slots = DataViews.SlotNames(column);
        return Enumerable
            .Range(0, vector.Size)
            .Select(k =>
                string.IsNullOrEmpty(slots?[k]) ? Invariant($"{column.Name}.{k}") : $"{column.Name}.{slots[k]}"
            );
    }

    /// <summary>Adds a column, and returns what appends the cursor's row to it.</summary>
    private Action Add(DataViewRowCursor cursor, DataViewSchema.Column column)
    {
        var read = NumberColumn.Reader(cursor, column);
        names.AddRange(EntryNames(column));
        List<double>[] targets = [.. names.Skip(values.Count).Select(_ => new List<double>())];
        values.AddRange(targets);
        return () =>
        {
            double[] entries = read();
            for (int k = 0; k < entries.Length; k++)
            {
                targets[k].Add(entries[k]);
            }
        };
    }
}
