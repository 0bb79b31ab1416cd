using System.Text;
using Equilibria.Batches;
using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Worker.Kinds;
using Xunit;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

/// <summary>Runs <c>solve --each</c> and <c>fit</c> on texts, within this process.</summary>
internal static class RowTables
{
    public static JobFiles Files(string model, string table) =>
        new(
            new()
            {
                ["m.eqm"] = Encoding.UTF8.GetBytes(model.Replace(';', '\n')),
                ["rows.csv"] = Encoding.UTF8.GetBytes(table),
            }
        );

    public static string Csv(string header, IEnumerable<double[]> rows) =>
        header
        + "\n"
        + string.Concat(
            rows.Select(row =>
                string.Join(',', row.Select(value => double.IsNaN(value) ? "" : Invariant($"{value}"))) + "\n"
            )
        );

    public static (string Text, RowsSummary Summary) Each(
        string model,
        string table,
        int threads = 2,
        string[] only = null
    )
    {
        var request = new SolveRequest
        {
            File = "m.eqm",
            Each = "rows.csv",
            Only = only,
            Threads = threads,
        };
        using var solve = request.PrepareRows(Files(model, table), request.ToOptions(), default);
        using var writer = new StringWriter { NewLine = "\n" };
        var summary = solve.Write(writer, request.ToOptions(), written: null, default);
        return (writer.ToString(), summary);
    }

    /// <summary>A column of what <see cref="Each"/> wrote; NaN for an empty cell.</summary>
    public static double[] Column(string csv, string name)
    {
        var table = Table.OfText(csv, "output", Header.Given);
        int column = Array.IndexOf(table.Names, name);
        Assert.True(column >= 0, $"no column {name} in {string.Join(' ', table.Names)}");
        return Indices.Select(table.Rows, row =>
            table.Text(row, column).IsEmpty ? double.NaN : table.Number(row, column)
        );
    }

    public static FitResult Fit(string model, string table, string estimate, SolveOptions options = null) =>
        new FitRequest
        {
            File = "m.eqm",
            Data = "rows.csv",
            Estimate = estimate.Split(' '),
        }.Prepare(Files(model, table), default)(options ?? new());
}
