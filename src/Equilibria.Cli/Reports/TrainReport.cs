using System.Text.Json;
using Equilibria.Cli.Presentation;
using Equilibria.Learning.Files;

namespace Equilibria.Cli.Reports;

internal static class TrainReport
{
    private const int MostClasses = 30,
        MostCharts = 10;

    public static void Write(TrainResult result, JsonElement summary, string title, TextWriter writer)
    {
        using var page = new Page(writer, title);
        page.Note(TrainText.Headline(summary));
        page.Warnings(result.Warnings.Prepend(result.Message));
        page.Table(TrainText.Facts(summary), textColumns: 2, header: false);
        string[] classes = result.Data.Classes,
            names = classes.Length == 2
                ? [$"{classes[1]} against {classes[0]}"]
                : [.. classes.Select(name => $"{name} against the rest")];

        page.Heading("Convergence");
        var gaps = new Chart("epochs", "proven gap", logY: true);
        foreach (var (name, fit) in names.Zip(result.Fits).Take(MostCharts))
        {
            gaps.Line(name, fit.History.Select(record => (record.Epochs, record.Gap)));
        }

        page.Figure("The gap at each check", gaps);

        page.Heading("Confusion on the training rows");
        int shown = Math.Min(classes.Length, MostClasses);
        int[] totals =
        [
            .. Enumerable
                .Range(0, shown)
                .Select(row => Enumerable.Range(0, classes.Length).Sum(column => result.Confusion[row, column])),
        ];
        page.Note(
            "Rows are the true classes, and columns the predicted ones."
                + (shown < classes.Length ? $" The first {shown} of {classes.Length} classes are shown." : "")
        );
        page.Table(
            Enumerable
                .Range(0, shown)
                .Select(row =>
                    (string[])
                        [
                            classes[row],
                            .. Enumerable
                                .Range(0, shown)
                                .Select(column => Figures.Count(result.Confusion[row, column])),
                        ]
                )
                .Prepend(["", .. classes[..shown]]),
            shade: (row, column) => (double)result.Confusion[row - 1, column - 1] / totals[row - 1]
        );

        page.Heading("Largest weights");
        page.Note(
            "On the features as they were trained, so after scaling. A positive weight speaks for the class named first."
        );
        foreach (var (name, weights) in names.Zip(result.Weights).Take(MostCharts))
        {
            var largest = weights[..^1]
                .Index()
                .Where(weight => weight.Item != 0)
                .OrderByDescending(weight => Math.Abs(weight.Item))
                .Take(names.Length == 1 ? 20 : 8);
            page.Figure(
                name,
                Chart.Bars(
                    "weight",
                    [
                        .. largest.Select(weight =>
                            (result.Data.FeatureName(weight.Index), new Estimate(weight.Item, null, null))
                        ),
                    ]
                )
            );
        }
    }
}
