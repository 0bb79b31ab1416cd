using System.Globalization;
using System.Text;
using Equilibria.Data;
using Equilibria.Language;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// Values and tables from memory, which stand in for those that a model's text gives or names. A file whose table is
/// supplied is not read. Everything is copied when it is added.
/// </summary>
/// <example>
/// <code>
/// var model = new ModelInputs().Set("cap", 450).Set("cost", [18, 30, 45]).Load("market.eqm");
/// </code>
/// </example>
public sealed class ModelInputs
{
    private readonly Dictionary<string, double> scalars = [];
    private readonly SuppliedInputs supplies;

    /// <summary>Inputs that replace nothing yet.</summary>
    public ModelInputs() => supplies = new SuppliedInputs(scalars);

    /// <summary>The code page of any file that is not Unicode; Western European if null.</summary>
    public Encoding? Encoding { get; init; }

    private FileSource Files => Encoding is null ? FileSource.Disk : new RecodedFiles(FileSource.Disk, Encoding);

    /// <summary>Replaces a scalar parameter.</summary>
    public ModelInputs Set(string name, double value)
    {
        scalars[name] = value;
        return this;
    }

    /// <summary>Replaces an indexed parameter, with its values in order. The last index runs fastest.</summary>
    public ModelInputs Set(string name, IEnumerable<double> values)
    {
        supplies.Indexed[name] = new([.. values], Keys: null);
        return this;
    }

    /// <summary>
    /// Replaces an indexed parameter, with a value for each entry under its indices, such as "north,2".
    /// </summary>
    public ModelInputs Set(string name, IReadOnlyDictionary<string, double> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        supplies.Indexed[name] = new([.. values.Values], [.. values.Keys]);
        return this;
    }

    /// <summary>Replaces the file of a <c>table</c>, of <c>rows(…)</c> or of <c>file(…)</c>.</summary>
    /// <param name="name">The name that the model declares, not the file's.</param>
    /// <param name="columns">In order, each with its heading and an array of numbers or of strings.</param>
    /// <exception cref="InputException">There are no rows, or the columns differ in length.</exception>
    public ModelInputs Table(string name, params IEnumerable<(string Heading, Array Cells)> columns)
    {
        var all = columns.ToList();
        int rows = all.Count == 0 ? 0 : all[0].Cells.Length;
        if (rows == 0 || all.Exists(column => column.Cells.Length != rows))
        {
            throw new InputException(
                Invariant($"the table '{name}' needs columns of one length, and at least one row")
            );
        }

        var sheet = new Sheet("");
        all.ForEach(column => sheet.Add(column.Heading));
        sheet.EndRow(line: 0);
        for (int row = 0; row < rows; row++)
        {
            all.ForEach(column =>
                sheet.Add(Convert.ToString(column.Cells.GetValue(row), CultureInfo.InvariantCulture) ?? "")
            );
            sheet.EndRow(line: row + 1);
        }

        supplies.Tables[name] = Data.Table.Exactly(sheet, $"table '{name}'");
        return this;
    }

    /// <summary>Reads a <c>.eqm</c> file with these inputs.</summary>
    /// <exception cref="InputException">The model has a mistake, or an input does not fit it.</exception>
    public Model Load(string path) => Model.Build(SourceText.Read(Files, path), new TableCache(Files), supplies);

    /// <summary>Reads the text of a model with these inputs.</summary>
    /// <exception cref="InputException">The model has a mistake, or an input does not fit it.</exception>
    public Model Parse(string text) => Model.Build(SourceText.Of(text), new TableCache(Files), supplies);
}
