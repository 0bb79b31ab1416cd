using Equilibria.Data;

namespace Equilibria.Cli.Presentation;

/// <summary>A fit as tables.</summary>
internal static class FitText
{
    private const int Digits = 4;

    public static string Effort(FitResult fit) =>
        $"{Figures.Count(fit.Rows)} rows, {Figures.Count(fit.Passes)} passes in {Figures.Show(fit.Seconds, 2)} s";

    public static List<string[]> Estimates(FitResult fit) =>
        [
            ["param", "estimate", "95% interval"],
            .. fit.Estimates.Select(entry =>
                new[] { entry.Key, Figures.Show(entry.Value.Value), Figures.Interval(entry.Value) }
            ),
        ];

    public static List<string[]> Errors(FitResult fit) =>
        [
            ["column", "rmse", "r2", "held-out rmse", "held-out r2"],
            .. fit.Columns.Select(entry =>
                new[]
                {
                    entry.Key,
                    Figures.Show(entry.Value.Rmse, Digits),
                    Figures.Show(entry.Value.R2, Digits),
                    Figures.Show(entry.Value.HeldOutRmse, Digits),
                    Figures.Show(entry.Value.HeldOutR2, Digits),
                }
            ),
        ];

    public static void Write(FitResult fit, TextWriter writer)
    {
        writer.WriteLine($"{fit.Status.Name()}: {Effort(fit)}");
        foreach (var section in new[] { Estimates(fit), Errors(fit) })
        {
            var table = new TextTable();
            table.Add("");
            section.ForEach(table.Add);
            table.Write(writer);
        }
    }

    public static void WriteCsv(FitResult fit, TextWriter writer)
    {
        writer.WriteLine("name,value,low,high,status");
        foreach (var (name, (value, low, high)) in fit.Estimates)
        {
            writer.WriteLine(
                string.Join(
                    ',',
                    Csv.Text(name),
                    Csv.Number(value),
                    Csv.Number(low),
                    Csv.Number(high),
                    fit.Status.Name()
                )
            );
        }
    }
}
