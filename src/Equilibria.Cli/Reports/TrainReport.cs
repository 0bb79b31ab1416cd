using System.Text.Json;
using Equilibria.Api;
using Equilibria.Cli.Presentation;
using Equilibria.Learning.Files;

namespace Equilibria.Cli.Reports;

internal static class TrainReport
{
    public static void Write(JsonElement summary, TrainDetails details, string title, TextWriter writer)
    {
        using var page = new Page(writer, title);
        page.Note(TrainText.Headline(summary));
        page.Warnings(TrainText.Strings(summary, "warnings").Prepend(TrainText.Message(summary)));
        page.Table([.. TrainText.Facts(summary)], textColumns: 2, header: false);
        string[] classes = [.. TrainText.Strings(summary, "labels")];
        string[] machines = classes switch
        {
            [] => ["the prediction"],
            [var negative, var positive] => [$"{positive} against {negative}"],
            _ => Array.ConvertAll(classes, name => $"{name} against the rest"),
        };
        bool isValidated = summary.TryGetProperty("validation", out var validation);
        if (classes.Length > 0)
        {
            Mistakes(page, classes, isValidated ? "held-out rows" : "the training rows", details);
        }

        if (isValidated && validation.TryGetProperty("path", out var path))
        {
            Tuning(page, path, isRegression: classes.Length == 0);
        }

        Convergence(page, machines, details);
        Weights(page, machines, details);
    }

    private static void Tuning(Page page, JsonElement path, bool isRegression)
    {
        page.Heading("Choice of lambda");
        string figure = isRegression ? "R squared" : "accuracy";
        var chart = new Chart("lambda, as a power of ten", figure);
        chart.Line(figure, path.EnumerateArray().Select(Point).Reverse());
        page.Figure("On held-out rows, along the path", chart);

        (double, double) Point(JsonElement step) =>
            (
                Math.Log10(step.GetProperty("lambda").GetDouble()),
                ResultJson.Number(step.GetProperty(isRegression ? "r2" : "accuracy")) ?? double.NaN
            );
    }

    private static void Convergence(Page page, string[] machines, TrainDetails details)
    {
        page.Heading("Convergence");
        var gaps = new Chart("epochs", "proven gap", logY: true);
        foreach (var (name, machine) in machines.Zip(details.Machines))
        {
            gaps.Line(name, machine.Checks.Select(check => (check.Epochs, check.Gap)));
        }

        page.Figure("The gap at each check", gaps);
    }

    private static void Mistakes(Page page, string[] classes, string judged, TrainDetails details)
    {
        int shown = details.Confusion.Length;
        string cut = shown < classes.Length ? $" The first {shown} of {classes.Length} classes are shown." : "";
        page.Heading($"Confusion on {judged}");
        page.Note($"Rows are the true classes, and columns the predicted ones.{cut}");
        List<string[]> rows =
        [
            ["", .. classes[..shown]],
        ];
        foreach (var (name, counts) in classes.Zip(details.Confusion))
        {
            rows.Add([name, .. counts.Select(count => Figures.Count(count))]);
        }

        page.Table(rows, shade: (row, column) =>
            (double)details.Confusion[row - 1][column - 1] / details.RowsOfClass[row - 1]
        );
    }

    private static void Weights(Page page, string[] machines, TrainDetails details)
    {
        page.Heading("Largest weights");
        page.Note(
            "On the features as they were trained, so after scaling. "
                + "A positive weight speaks for the class named first, or for a larger value."
        );
        foreach (var (name, machine) in machines.Zip(details.Machines))
        {
            var bars = machine.LargestWeights.Select(weight =>
                (weight.Feature, Estimate.WithoutInterval(weight.Value))
            );
            page.Figure(name, Chart.Bars("weight", [.. bars]));
        }
    }
}
