using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Formats;

/// <summary>Some rows of a table, with each column read as numbers or as text.</summary>
internal sealed class TableRows(Table table, int[] rows)
{
    public TableRows(Table table)
        : this(table, [.. Enumerable.Range(0, table.Rows)]) { }

    public Table Table => table;

    /// <summary>Each row's number in the table.</summary>
    public int[] Places => rows;

    public int Count => rows.Length;

    /// <summary>Names for the pipeline: the headings, made distinct where they are empty or repeat.</summary>
    public static string[] ColumnNames(Table table)
    {
        var taken = new HashSet<string>();
        return
        [
            .. table.Names.Select(
                (name, column) =>
                    table.HasHeader && name != "" && taken.Add(name) ? name : Invariant($"Column{column + 1}")
            ),
        ];
    }

    /// <summary>The column with a heading, or −1. In quotes, a commented header keeps its mark.</summary>
    public static int Heading(Table table, string name) =>
        Headings.Find(table.Names, name, table.Path) is >= 0 and var column
            ? column
            : Headings.Find(table.Names, $"#{name}", table.Path);

    /// <summary>The column that an option names, by its heading or by its number from 1.</summary>
    public static int Find(Table table, string name)
    {
        int named = table.HasHeader ? Heading(table, name) : -1;
        if (named < 0)
        {
            named = Array.IndexOf(ColumnNames(table), name);
        }

        if (named >= 0)
        {
            return named;
        }

        if (int.TryParse(name, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= table.Columns)
        {
            return number - 1;
        }

        throw new InputException(
            table.HasHeader
                ? Headings.NoSuchColumn(table.Names, name, table.Path)
                : Invariant($"{table.Path} has no header, and no column '{name}' (it has columns 1 to {table.Columns})")
        );
    }

    public TableRows Where(Func<int, bool> keepsRowOfTable) => new(table, [.. rows.Where(keepsRowOfTable)]);

    public TableRows Labelled(int column, bool isNumber) =>
        Where(row =>
            isNumber
                ? !NumberText.IsMissing(table.Text(row, column))
                : !NumberText.IsMissingLabel(table.Text(row, column)) && !IsVoid(row)
        );

    public string[] Texts(int column) => Array.ConvertAll(rows, row => table.Text(row, column).ToString());

    public string[] Categories(int column, string missing) =>
        Array.ConvertAll(Texts(column), text => NumberText.IsMissingLabel(text) ? missing : text);

    /// <summary>A missing number is NaN.</summary>
    public double[] Numbers(int column, IReadOnlyCollection<string> missingWords)
    {
        var values = new double[rows.Length];
        for (int i = 0; i < values.Length; i++)
        {
            var text = table.Text(rows[i], column);
            bool isMissing =
                NumberText.IsMissing(text)
                || (missingWords.Count > 0 && missingWords.Contains(text.ToString(), StringComparer.OrdinalIgnoreCase));
            values[i] = isMissing ? double.NaN : table.Number(rows[i], column);
            if (float.IsInfinity((float)values[i]))
            {
                throw table.Error(rows[i], column, "the value is too large for single precision");
            }
        }

        return values;
    }

    /// <summary>A dash may be a class, but a row of nothing else is a filler.</summary>
    private bool IsVoid(int row) =>
        Enumerable.Range(0, table.Columns).All(column => NumberText.IsMissing(table.Text(row, column)));
}
