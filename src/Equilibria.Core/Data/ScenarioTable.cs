using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria;

/// <summary>Rows of numbers under named columns. Each row is one scenario of a model.</summary>
public sealed class ScenarioTable
{
    private readonly string source;
    private readonly string[] names;
    private readonly double[]?[] columns;
    private readonly Func<int, double[]> read;

    /// <summary>A table of the given columns, which are copied.</summary>
    /// <exception cref="InputException">
    /// There are no rows, the columns differ in length, or a value is not finite.
    /// </exception>
    public ScenarioTable(IReadOnlyDictionary<string, double[]> columns)
    {
        ArgumentNullException.ThrowIfNull(columns);
        source = "the scenario table";
        names = [.. columns.Keys];
        double[][] copies = [.. names.Select(name => columns[name].ToArray())];
        this.columns = copies;
        read = column => copies[column];
        RowCount = copies.FirstOrDefault()?.Length ?? 0;
        if (RowCount == 0)
        {
            throw new InputException("the scenario table has no rows");
        }

        foreach (var (name, values) in names.Zip(copies))
        {
            if (values.Length != RowCount)
            {
                throw new InputException(
                    Invariant($"column '{name}' has {values.Length} rows, and column '{names[0]}' has {RowCount}")
                );
            }

            RequireFinite(name, values);
        }
    }

    /// <summary>Columns are read when first used, so that text or gaps in the others do no harm.</summary>
    internal ScenarioTable(string source, string[] names, int rows, Func<int, double[]> read)
    {
        this.source = source;
        this.names = names;
        RowCount = rows;
        this.read = read;
        columns = new double[names.Length][];
    }

    /// <summary>The number of scenarios.</summary>
    public int RowCount { get; }

    /// <summary>The columns' names.</summary>
    public IReadOnlyList<string> ColumnNames => names;

    /// <summary>A column's values. Case, spaces and underscores in the name do not matter.</summary>
    /// <exception cref="InputException">There is no such column, or it holds something other than numbers.</exception>
    public IReadOnlyList<double> this[string column] => Array.AsReadOnly(Column(column));

    /// <summary>Reads a delimited text file or an Excel workbook that has a header row.</summary>
    /// <exception cref="InputException">The file is missing or is not such a table.</exception>
    public static ScenarioTable Load(string path) => Of(Table.Load(FileSource.Disk, path, Header.Required));

    internal static ScenarioTable Of(Table table) => new(table.Path, table.Names, table.Rows, table.Numbers);

    internal static double[] RequireFinite(string name, double[] values)
    {
        int row = Array.FindIndex(values, value => !double.IsFinite(value));
        return row < 0
            ? values
            : throw new InputException(Invariant($"row {row + 1} of column '{name}' is missing or infinite"));
    }

    internal double[] Column(string name)
    {
        int column = Headings.Find(names, name, source);
        if (column < 0)
        {
            throw new InputException(Headings.NoSuchColumn(names, name, source));
        }

        return ColumnAt(column);
    }

    internal double[] ColumnAt(int column) => columns[column] ??= read(column);
}
