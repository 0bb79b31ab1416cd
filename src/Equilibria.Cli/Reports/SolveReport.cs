using Equilibria.Cli.Presentation;
using Equilibria.Solving;

namespace Equilibria.Cli.Reports;

/// <summary>
/// The page of a solve. A long section is drawn as a profile along its entries, and tabled by its ends, so the page
/// stays small whatever the model's size.
/// </summary>
internal static class SolveReport
{
    private const int MostBars = 40,
        ProfilePoints = 400,
        MostBoxes = 20;

    /// <summary>The problem is null where only the result is at hand; the payoffs' spread is then left out.</summary>
    public static void Write(SolveResult result, string title, Problem? problem, TextWriter writer)
    {
        using var page = new Page(writer, $"{title}: {ResultJson.Name(result.Status)}");
        page.Note(
            $"{result.Method} ({result.Algorithm}); {SolveText.Effort(result)}. Intervals hold the true equilibrium's value 95 times in 100."
        );
        page.Warnings(result.Warnings.Prepend(result.Message));
        var entries = ResultEntries.Of(result).ToLookup(entry => entry.Kind);
        foreach (
            var ((kind, heading), cells) in new[]
            {
                ("variable", "Equilibrium"),
                ("multiplier", "Multipliers"),
                ("objective", "Players"),
                ("report", "Reports"),
            }.Zip(SolveText.Sections(result))
        )
        {
            if (entries[kind].ToList() is not { Count: > 0 } section)
            {
                continue;
            }

            page.Heading(heading);
            page.Row(() =>
            {
                page.Table(cells);
                if (section.Count > 1 && kind != "report")
                {
                    page.Figure(
                        section.Count > MostBars ? $"All {Figures.Count(section.Count)}, in the model's order" : "",
                        Picture(kind, section)
                    );
                }
            });
            if (kind == "objective")
            {
                Players(page, section, result, problem);
            }
        }

        if (result.History.Count < 2)
        {
            return;
        }

        page.Heading("Convergence");
        page.Figure(
            "The error that the tolerance is held against",
            new Chart("evaluations", "relative error", logX: true, logY: true).Line(
                null,
                result.History.Select(point => ((double)point.Evaluations, point.Error))
            )
        );
    }

    private static Chart Picture(string kind, List<ResultEntries.Entry> section)
    {
        if (section.Count <= MostBars)
        {
            return Chart.Bars(
                kind == "objective" ? "expected objective" : "value",
                section.ConvertAll(entry => (entry.Name, entry.Estimate))
            );
        }

        // Each point stands for a stretch of entries: their mean, in a band from the lowest of them to the highest.
        int stretch = (section.Count + ProfilePoints - 1) / ProfilePoints;
        return new Chart("entry", "value").Line(
            null,
            section
                .Select(entry => entry.Estimate)
                .Chunk(stretch)
                .Select(
                    (chunk, k) =>
                        (
                            k * stretch + (chunk.Length + 1) / 2.0,
                            new Estimate(
                                chunk.Average(e => e.Value),
                                chunk.Min(e => e.Low ?? e.Value),
                                chunk.Max(e => e.High ?? e.Value)
                            )
                        )
                )
        );
    }

    private static void Players(Page page, List<ResultEntries.Entry> players, SolveResult result, Problem? problem)
    {
        if (players.MaxBy(player => player.Regret) is { Regret: { } regret } worst)
        {
            page.Note(
                $"Regret is what a player could gain by its best response. The largest is {Figures.Show(regret, 2)}{(regret > 0 ? $", of {worst.Name}" : "")}."
            );
        }

        if (
            problem is null
            || PayoffSpread.Of(problem, result, Figures.Spread([.. Enumerable.Range(0, players.Count)], MostBoxes))
                is not { Count: > 0 } spreads
        )
        {
            return;
        }

        page.Figure(
            "The objective from one draw to the next"
                + (spreads.Count < players.Count ? $", for {spreads.Count} of the players" : ""),
            Chart.Boxes(
                "median, quartiles, and 5th to 95th percentile",
                spreads.ConvertAll(spread => (spread.Player, spread.Percentiles))
            )
        );
    }
}
