using System.Text.Json;
using Equilibria.Cli.Presentation;
using Equilibria.Learning;
using Equilibria.Learning.Assessment;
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
        page.Table([.. TrainText.Facts(summary)], textColumns: 2, header: false);
        string[] classes = result.Data.Targets.Classes;
        string[] machines = classes switch
        {
            [] => ["the prediction"],
            [var negative, var positive] => [$"{positive} against {negative}"],
            _ => Array.ConvertAll(classes, name => $"{name} against the rest"),
        };
        if (classes.Length > 0)
        {
            string rows = result.Validation is null ? "the training rows" : "held-out rows";
            Mistakes(page, classes, rows, result.Confusion(result.FairScores));
        }

        if (result.Validation is { Path.Count: > 1 } validation)
        {
            Tuning(page, validation, classes.Length > 0 ? "accuracy" : "R squared");
        }

        Convergence(page, machines, result.Fits);
        Weights(page, machines, result);
    }

    private static void Tuning(Page page, CrossValidation validation, string figure)
    {
        page.Heading("Choice of lambda");
        var path = new Chart("lambda, as a power of ten", figure);
        path.Line(figure, validation.Path.Select(point => (Math.Log10(point.Lambda), point.Figure)).Reverse());
        page.Figure("On held-out rows, along the path", path);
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

    private static void Mistakes(Page page, string[] classes, string judged, Confusion confusion)
    {
        int shown = Math.Min(classes.Length, MostClasses);
        string cut = shown < classes.Length ? $" The first {shown} of {classes.Length} classes are shown." : "";
        page.Heading($"Confusion on {judged}");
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
                + "A positive weight speaks for the class named first, or for a larger value."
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
