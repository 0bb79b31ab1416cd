using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Adapters;

/// <summary>Reads a data view's column of any kind of number, or of vectors of them, as doubles.</summary>
internal static class NumberColumn
{
    public static bool Fits(DataViewType type) =>
        type
            is NumberDataViewType
                or BooleanDataViewType
                or VectorDataViewType { IsKnownSize: true, ItemType: NumberDataViewType };

    /// <summary>What reads the column's entries in a row. It returns the same array every time.</summary>
    /// <exception cref="InputException">The column holds no numbers.</exception>
    public static Func<double[]> Reader(DataViewRow row, DataViewSchema.Column column)
    {
        Require(column);
        var vector = column.Type as VectorDataViewType;
        double[] values = new double[vector?.Size ?? 1];
        return Type.GetTypeCode((vector?.ItemType ?? column.Type).RawType) switch
        {
            TypeCode.Single => Converting<float>(value => value),
            TypeCode.Double => Converting<double>(value => value),
            TypeCode.Boolean => Converting<bool>(value => value ? 1 : 0),
            TypeCode.SByte => Converting<sbyte>(value => value),
            TypeCode.Byte => Converting<byte>(value => value),
            TypeCode.Int16 => Converting<short>(value => value),
            TypeCode.UInt16 => Converting<ushort>(value => value),
            TypeCode.Int32 => Converting<int>(value => value),
            TypeCode.UInt32 => Converting<uint>(value => value),
            TypeCode.Int64 => Converting<long>(value => value),
            _ => Converting<ulong>(value => value),
        };

        Func<double[]> Converting<T>(Func<T, double> convert)
        {
            var entries = new T[values.Length];
            var get = Getter(row, column, entries);
            return () =>
            {
                get();
                for (int k = 0; k < entries.Length; k++)
                {
                    values[k] = convert(entries[k]);
                }

                return values;
            };
        }
    }

    /// <summary></summary>
    /// <exception cref="InputException">The column holds no numbers.</exception>
    public static void Require(DataViewSchema.Column column)
    {
        if (!Fits(column.Type))
        {
            throw new InputException($"the column '{column.Name}' is {column.Type}, which is not a number");
        }
    }

    /// <summary>What reads a column's entries in a row, of any type.</summary>
    public static Action Getter<T>(DataViewRow row, DataViewSchema.Column column, T[] entries)
    {
        if (column.Type is not VectorDataViewType)
        {
            var getOne = row.GetGetter<T>(column);
            return () => getOne(ref entries[0]);
        }

        var getMany = row.GetGetter<VBuffer<T>>(column);
        VBuffer<T> buffer = default;
        return () =>
        {
            getMany(ref buffer);
            buffer.CopyTo(entries);
        };
    }
}
