using System.Text.Json;
using Equilibria.Cli.Presentation;
using Equilibria.Learning;
using Equilibria.Learning.Files;

namespace Equilibria.Cli.Reports;

internal static class TrainReport
{
    private const int MostClasses = 30;
    private const int MostCharts = 10;
    private const int BarsInOneChart = 20;
    private const int BarsInEachOfMany = 8;

    public static void Write(TrainResult result, JsonElement summary, string title, TextWriter writer)
    {
        using var page = new Page(writer, title);
        page.Note(TrainText.Headline(summary));
        page.Warnings(result.Warnings.Prepend(result.Message));
        page.Table(TrainText.Facts(summary), textColumns: 2, header: false);
        string[] classes = result.Data.Classes;
        string[] machines = classes is [var negative, var positive]
            ? [$"{positive} against {negative}"]
            : Array.ConvertAll(classes, name => $"{name} against the rest");
        Convergence(page, machines, result.Fits);
        Mistakes(page, classes, result.Confusion);
        Weights(page, machines, result);
    }

    private static void Convergence(Page page, string[] machines, List<SvmFit> fits)
    {
        page.Heading("Convergence");
        var gaps = new Chart("epochs", "proven gap", logY: true);
        foreach (var (name, fit) in machines.Zip(fits).Take(MostCharts))
        {
            gaps.Line(name, fit.History.Select(record => (record.Epochs, record.Gap)));
        }

        page.Figure("The gap at each check", gaps);
    }

    private static void Mistakes(Page page, string[] classes, Confusion confusion)
    {
        int shown = Math.Min(classes.Length, MostClasses);
        string cut = shown < classes.Length ? $" The first {shown} of {classes.Length} classes are shown." : "";
        page.Heading("Confusion on the training rows");
        page.Note($"Rows are the true classes, and columns the predicted ones.{cut}");
        List<string[]> rows =
        [
            ["", .. classes[..shown]],
        ];
        foreach (int row in Enumerable.Range(0, shown))
        {
            rows.Add([
                classes[row],
                .. Enumerable.Range(0, shown).Select(column => Figures.Count(confusion[row, column])),
            ]);
        }

        page.Table(rows, shade: (row, column) => (double)confusion[row - 1, column - 1] / confusion.Rows(row - 1));
    }

    private static void Weights(Page page, string[] machines, TrainResult result)
    {
        page.Heading("Largest weights");
        page.Note(
            "On the features as they were trained, so after scaling. "
                + "A positive weight speaks for the class named first."
        );
        foreach (var (name, weights) in machines.Zip(result.Weights).Take(MostCharts))
        {
            var largest = weights[..^1]
                .Index()
                .Where(weight => weight.Item != 0)
                .OrderByDescending(weight => Math.Abs(weight.Item))
                .Take(machines.Length == 1 ? BarsInOneChart : BarsInEachOfMany);
            var bars = largest.Select(weight =>
                (result.Data.FeatureName(weight.Index), Estimate.WithoutInterval(weight.Item))
            );
            page.Figure(name, Chart.Bars("weight", [.. bars]));
        }
    }
}
