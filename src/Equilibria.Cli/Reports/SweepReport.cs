using Equilibria.Cli.Presentation;
using Equilibria.Requests;

namespace Equilibria.Cli.Reports;

internal static class SweepReport
{
    private const int MostLines = 8;

    public static void Write(Sweep sweep, string title, TextWriter writer)
    {
        using var page = new Page(writer, $"{title}, over {sweep.Parameter}");
        page.Note($"Bands are 95% intervals. At most {MostLines} entries of each kind are drawn.");
        page.Warnings(SweepText.Notes(sweep));
        foreach (var kind in ResultEntries.Tracks(sweep, MostLines).GroupBy(track => track.Kind))
        {
            var chart = new Chart(sweep.Parameter, kind.Key);
            foreach (var track in kind)
            {
                chart.Line(
                    track.Name,
                    sweep.Values.Zip(track.Estimates, (value, estimate) =>
                        (value, estimate ?? Estimate.WithoutInterval(double.NaN))
                    )
                );
            }

            page.Figure($"{char.ToUpperInvariant(kind.Key[0])}{kind.Key[1..]}s", chart);
        }

        page.Heading("Values");
        page.Table(SweepText.Cells(sweep, MostLines), textColumns: 2);
    }
}
