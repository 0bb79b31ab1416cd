using Equilibria.Cli.Presentation;

namespace Equilibria.Cli.Reports;

/// <summary>The page of a fit.</summary>
internal static class FitReport
{
    public static void Write(FitResult fit, string title, TextWriter writer)
    {
        using var page = new Page(writer, $"{title}: {fit.Status.Name()}");
        page.Note($"{FitText.Effort(fit)}. Intervals hold the true value 95 times in 100, if the model is right.");
        page.Warnings(fit.Warnings.Prepend(fit.Message));
        page.Heading("Estimates");
        page.Table(FitText.Estimates(fit));
        page.Heading("Observed against predicted");
        page.Table(FitText.Errors(fit));
        foreach (var (column, observed, predicted) in fit.Points)
        {
            page.Figure(column, new Chart("predicted", "observed").AroundDiagonal([.. predicted.Zip(observed)]));
        }
    }
}
