using Equilibria.Data;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Adapters;

internal static class DataViews
{
    /// <summary>The names of a vector column's entries, or null if it has none.</summary>
    public static string[]? SlotNames(DataViewSchema.Column column)
    {
        if (!column.HasSlotNames())
        {
            return null;
        }

        VBuffer<ReadOnlyMemory<char>> names = default;
        column.GetSlotNames(ref names);
        return [.. names.DenseValues().Select(name => name.ToString())];
    }

    /// <summary>
    /// Reads the chosen columns in one pass, so that their rows stay together even if the view is random. A vector
    /// gives a column for each entry.
    /// </summary>
    public static ScenarioTable Scenarios(IDataView data, string[] wanted)
    {
        var visible = data.Schema.Where(column => !column.IsHidden).ToList();
        var columns =
            wanted.Length == 0
                ? visible.FindAll(column => IsNumber(column.Type))
                :
                [
                    .. wanted.Select(name =>
                        data.Schema.GetColumnOrNull(name)
                        ?? throw new InputException(
                            Headings.NoSuchColumn(visible.ConvertAll(column => column.Name), name, "the data")
                        )
                    ),
                ];
        using var cursor = data.GetRowCursor(columns);
        List<string> names = [];
        List<List<double>> values = [];
        var readers = columns.ConvertAll(column => Reader(cursor, column, names, values));
        int rows = 0;
        for (; cursor.MoveNext(); rows++)
        {
            readers.ForEach(read => read());
        }

        if (rows == 0)
        {
            throw new InputException("the data has no rows");
        }

        return new ScenarioTable("the data", [.. names], rows, column =>
            values[column].FindIndex(value => !double.IsFinite(value)) is >= 0 and int row
                ? throw new InputException(
                    Invariant($"row {row + 1} of column '{names[column]}' is missing or infinite")
                )
                : [.. values[column]]
        );
    }

    private static bool IsNumber(DataViewType type) =>
        type
            is NumberDataViewType
                or BooleanDataViewType
                or VectorDataViewType { IsKnownSize: true, ItemType: NumberDataViewType };

    private static Action Reader(
        DataViewRowCursor cursor,
        DataViewSchema.Column column,
        List<string> names,
        List<List<double>> values
    )
    {
        if (!IsNumber(column.Type))
        {
            throw new InputException($"the column '{column.Name}' is {column.Type}, which is not a number");
        }

        var vector = column.Type as VectorDataViewType;
        string[]? slots = SlotNames(column);
        var targets = new List<double>[vector?.Size ?? 1];
        for (int k = 0; k < targets.Length; k++)
        {
            names.Add(
                vector is null ? column.Name
                : slots?[k] is { Length: > 0 } slot ? $"{column.Name}.{slot}"
                : Invariant($"{column.Name}.{k}")
            );
            values.Add(targets[k] = []);
        }

        return Type.GetTypeCode((vector?.ItemType ?? column.Type).RawType) switch
        {
            TypeCode.Single => Read<float>(value => value),
            TypeCode.Double => Read<double>(value => value),
            TypeCode.Boolean => Read<bool>(value => value ? 1 : 0),
            TypeCode.SByte => Read<sbyte>(value => value),
            TypeCode.Byte => Read<byte>(value => value),
            TypeCode.Int16 => Read<short>(value => value),
            TypeCode.UInt16 => Read<ushort>(value => value),
            TypeCode.Int32 => Read<int>(value => value),
            TypeCode.UInt32 => Read<uint>(value => value),
            TypeCode.Int64 => Read<long>(value => value),
            _ => Read<ulong>(value => value),
        };

        Action Read<T>(Func<T, double> convert)
            where T : struct
        {
            var (one, many) = vector is null
                ? (cursor.GetGetter<T>(column), null)
                : ((ValueGetter<T>?)null, cursor.GetGetter<VBuffer<T>>(column));
            var entries = new T[targets.Length];
            VBuffer<T> buffer = default;
            return () =>
            {
                one?.Invoke(ref entries[0]);
                many?.Invoke(ref buffer);
                if (many is not null)
                {
                    buffer.CopyTo(entries);
                }

                for (int k = 0; k < entries.Length; k++)
                {
                    targets[k].Add(convert(entries[k]));
                }
            };
        }
    }
}
