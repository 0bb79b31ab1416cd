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
                ? data.Schema.Where(column => !column.IsHidden && IsNumber(column.Type))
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
            .Schema.Where(column => !column.IsHidden && (IsNumber(column.Type) || column.Type is TextDataViewType))
            .ToList();
        using var cursor = data.GetRowCursor(columns);
        var table = new ScenarioColumns();
        var texts = new Dictionary<int, List<string>>();
        var readers = columns.ConvertAll(column => IsNumber(column.Type) ? table.Add(cursor, column) : AddText(column));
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
            var get = Getter(cursor, column, entry);
            return () =>
            {
                get();
                cells.Add(entry[0].ToString());
            };
        }
    }

    private static bool IsNumber(DataViewType type) =>
        type
            is NumberDataViewType
                or BooleanDataViewType
                or VectorDataViewType { IsKnownSize: true, ItemType: NumberDataViewType };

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

    /// <summary>What reads a column's entries in the cursor's row.</summary>
    private static Action Getter<T>(DataViewRowCursor cursor, DataViewSchema.Column column, T[] entries)
    {
        if (column.Type is not VectorDataViewType)
        {
            var getOne = cursor.GetGetter<T>(column);
            return () => getOne(ref entries[0]);
        }

        var getMany = cursor.GetGetter<VBuffer<T>>(column);
        VBuffer<T> buffer = default;
        return () =>
        {
            getMany(ref buffer);
            buffer.CopyTo(entries);
        };
    }

    /// <summary>Adds a column, and returns what appends the cursor's row to it.</summary>
    private Action Add(DataViewRowCursor cursor, DataViewSchema.Column column)
    {
        if (!IsNumber(column.Type))
        {
            throw new InputException($"the column '{column.Name}' is {column.Type}, which is not a number");
        }

        names.AddRange(EntryNames(column));
        List<double>[] targets = [.. names.Skip(values.Count).Select(_ => new List<double>())];
        values.AddRange(targets);
        var itemType = (column.Type as VectorDataViewType)?.ItemType ?? column.Type;
        return Type.GetTypeCode(itemType.RawType) switch
        {
            TypeCode.Single => Appender<float>(value => value),
            TypeCode.Double => Appender<double>(value => value),
            TypeCode.Boolean => Appender<bool>(value => value ? 1 : 0),
            TypeCode.SByte => Appender<sbyte>(value => value),
            TypeCode.Byte => Appender<byte>(value => value),
            TypeCode.Int16 => Appender<short>(value => value),
            TypeCode.UInt16 => Appender<ushort>(value => value),
            TypeCode.Int32 => Appender<int>(value => value),
            TypeCode.UInt32 => Appender<uint>(value => value),
            TypeCode.Int64 => Appender<long>(value => value),
            _ => Appender<ulong>(value => value),
        };

        Action Appender<T>(Func<T, double> convert)
        {
            var entries = new T[targets.Length];
            var get = Getter(cursor, column, entries);
            return () =>
            {
                get();
                for (int k = 0; k < entries.Length; k++)
                {
                    targets[k].Add(convert(entries[k]));
                }
            };
        }
    }
}
