using Equilibria.Data;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Adapters;

internal static class DataViews
{
    /// <summary>The column with a name, or an error that lists the others.</summary>
    public static DataViewSchema.Column Column(this IDataView data, string name) => data.Schema.Column(name);

    public static DataViewSchema.Column Column(this DataViewSchema schema, string name)
    {
        if (schema.GetColumnOrNull(name) is { } column)
        {
            return column;
        }

        string[] visible = [.. schema.Where(other => !other.IsHidden).Select(other => other.Name)];
        throw new InputException(Headings.NoSuchColumn(visible, name, "the data"));
    }

    /// <summary>The same, for a column that must have a type.</summary>
    public static DataViewSchema.Column Column(this IDataView data, string name, DataViewType type)
    {
        var column = data.Column(name);
        return column.Type.Equals(type)
            ? column
            : throw new InputException($"the column '{name}' is {column.Type}, but it must be {type}");
    }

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
}
