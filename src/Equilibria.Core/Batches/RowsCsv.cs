using System.Globalization;
using Equilibria.Data;

namespace Equilibria.Batches;

/// <summary>A row of a file, with the values that it gives to parameters.</summary>
internal sealed record FileRow(long Index, double[] Values, Table Table, int Row) : InputRow(Index, Values);

/// <summary>The table of solutions: a row's own cells, its status, and its figures.</summary>
internal sealed class RowsCsv
{
    private const string StatusHeading = "status";

    /// <summary>
    /// Four digits more than the default tolerance vouches for. Further ones are the rounding of the pivots.
    /// </summary>
    private const string NumberFormat = "G12";

    /// <summary>For each of the file's columns, which parameter it sets; −1 for none.</summary>
    private readonly int[] inputs;
    private readonly int figures;
    private readonly bool hasIntervals;

    public RowsCsv(string[] headings, ColumnMatch match, Figure[] wanted, bool hasIntervals)
    {
        inputs = Indices.Select(headings.Length, column => match.Inputs.FindIndex(input => input.Column == column));
        figures = wanted.Length;
        this.hasIntervals = hasIntervals;
        string[] names = NamesOf(wanted, [StatusHeading, .. match.Inputs.Select(input => headings[input.Column])]);
        string[] added = [StatusHeading, .. hasIntervals ? names.SelectMany(WithInterval) : names];
        var taken = added.ToHashSet();
        Header = string.Join(
            ',',
            headings
                .Select(heading => taken.Contains(heading) ? $"{heading} (given)" : heading)
                .Concat(added)
                .Select(Csv.Text)
        );
    }

    public string Header { get; }

    /// <summary>Each figure's key, or where that is taken, its kind and its key.</summary>
    public static string[] NamesOf(Figure[] figures, HashSet<string> taken) =>
        Array.ConvertAll(figures, figure => taken.Add(figure.Key) ? figure.Key : figure.Qualified);

    public static string[] WithInterval(string name) => [name, $"{name} low", $"{name} high"];

    public void Write(FileRow row, RowSolution solution, TextWriter writer)
    {
        for (int column = 0; column < inputs.Length; column++)
        {
            writer.Write(Cell(row, column));
            writer.Write(',');
        }

        writer.Write(solution.StatusName);
        for (int k = 0; k < figures; k++)
        {
            Estimate? estimate = solution.IsAnswer ? solution.EstimateOf(k) : null;
            WriteNumber(estimate?.Value, writer);
            if (hasIntervals)
            {
                WriteNumber(estimate?.Low, writer);
                WriteNumber(estimate?.High, writer);
            }
        }

        writer.WriteLine();
    }

    private static void WriteNumber(double? value, TextWriter writer)
    {
        writer.Write(',');
        writer.Write(
            value is { } number && double.IsFinite(number)
                ? (number + 0.0).ToString(NumberFormat, CultureInfo.InvariantCulture)
                : ""
        );
    }

    /// <summary>
    /// A number with a decimal comma gets a point. Any other cell, such as the id 007, stays as it is.
    /// </summary>
    private string Cell(FileRow row, int column)
    {
        if (inputs[column] >= 0 && double.IsFinite(row.Values[inputs[column]]))
        {
            return Csv.Number(row.Values[inputs[column]]);
        }

        var text = row.Table.Text(row.Row, column);
        return text.Contains(',') && row.Table.TryParse(text, out double value)
            ? Csv.Number(value)
            : Csv.Text(text.ToString());
    }
}
