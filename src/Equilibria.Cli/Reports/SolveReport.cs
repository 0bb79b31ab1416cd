using Equilibria.Api;
using Equilibria.Cli.Presentation;
using Equilibria.Runtime;

namespace Equilibria.Cli.Reports;

/// <summary>
/// The page of a solve. A long section is drawn as a profile along its entries, and tabled by its ends, so the page
/// stays small whatever the model's size.
/// </summary>
internal static class SolveReport
{
    private const int MostBars = 40;
    private const int ProfilePoints = 400;
    private const int MostBoxes = 20;
    private const int MostFamilies = 6;

    /// <summary>In the order of <see cref="SolveText.Sections"/>.</summary>
    private static readonly (string Kind, string Heading)[] Sections =
    [
        (ResultEntries.Variable, "Equilibrium"),
        (ResultEntries.Recourse, "Recourse"),
        (ResultEntries.Price, "Prices"),
        (ResultEntries.Multiplier, "Multipliers"),
        (ResultEntries.Objective, "Players"),
        (ResultEntries.Report, "Reports"),
    ];

    /// <summary>The problem is null where only the result is at hand; the payoffs' spread is then left out.</summary>
    public static void Write(SolveResult result, string title, Problem? problem, TextWriter writer)
    {
        using var page = new Page(writer, $"{title}: {result.Status.Name()}");
        page.Note(
            $"{result.Method} ({result.Algorithm}); {SolveText.Effort(result)}. "
                + "Intervals hold the true equilibrium's value 95 times in 100."
        );
        page.Warnings(result.Warnings.Prepend(result.Message));
        var entries = ResultEntries.Of(result).ToLookup(entry => entry.Kind);
        foreach (var ((kind, heading), cells) in Sections.Zip(SolveText.Sections(result)))
        {
            if (entries[kind].ToList() is not { Count: > 0 } section)
            {
                continue;
            }

            page.Heading(heading);
            page.Row(() =>
            {
                page.Table(cells);
                Picture(page, kind, section);
            });
            if (result.Recourse.Count + result.Prices.Count > 0 && result.Scenarios is { } scenarios)
            {
                Durations(page, kind, section, scenarios);
            }

            if (kind == ResultEntries.Objective)
            {
                Regrets(page, section);
                LeaderProfiles(page, problem is null ? [] : LeaderProfile.Of(problem, result));
                Spreads(page, section.Count, result, problem);
            }
        }

        foreach (var (parameter, sensitivity) in result.Sensitivities)
        {
            page.Heading($"Derivatives by {parameter}, at {Figures.Show(sensitivity.At)}");
            page.Table(SensitivityText.Cells(parameter, sensitivity));
        }

        Convergence(page, result.History);
    }

    /// <summary>Reports have units of their own, so they share no axis.</summary>
    private static void Picture(Page page, string kind, List<ResultEntries.Entry> section)
    {
        if (section.Count < 2 || kind == ResultEntries.Report)
        {
            return;
        }

        if (section.Count > MostBars)
        {
            page.Figure($"All {Figures.Count(section.Count)}, in the model's order", Profile(section));
            return;
        }

        string across = kind == ResultEntries.Objective ? "expected objective" : "value";
        foreach (var family in Families(section))
        {
            page.Figure(family.Key, Chart.Bars(across, [.. family.Select(entry => (entry.Name, entry.Estimate))]));
        }
    }

    /// <summary>
    /// Entries of one name, such as built[coal] and built[gas], share their units and so an axis. Names without indices
    /// go together.
    /// </summary>
    private static IEnumerable<IGrouping<string, ResultEntries.Entry>> Families(List<ResultEntries.Entry> section) =>
        section
            .GroupBy(entry =>
                entry.Kind != ResultEntries.Objective && entry.Name.Split('[') is [var name, _, ..] ? name : ""
            )
            .Where(family => family.Count() > 1 && family.Any(entry => entry.Estimate.Value != 0));

    private static void Durations(Page page, string kind, List<ResultEntries.Entry> section, ScenarioTable scenarios)
    {
        var names = section.Select(entry => entry.Name);
        if (kind == ResultEntries.Price)
        {
            page.Figure("Price duration curve", ScenarioCharts.Durations(scenarios, names, "price"));
            return;
        }

        var families = kind == ResultEntries.Recourse ? names.GroupBy(name => name.Split('[')[0]) : [];
        foreach (var family in families.Take(MostFamilies))
        {
            page.Figure(
                $"{family.Key}, from scenario to scenario",
                ScenarioCharts.Durations(scenarios, family, family.Key)
            );
        }
    }

    /// <summary>
    /// Each point stands for a stretch of entries: their mean, in a band from the lowest of them to the highest.
    /// </summary>
    private static Chart Profile(List<ResultEntries.Entry> section)
    {
        int stretch = Sizes.Pieces(section.Count, ProfilePoints);
        return new Chart("entry", "value").Line(
            null,
            section.Select(entry => entry.Estimate).Chunk(stretch).Select(Summary)
        );

        (double, Estimate) Summary(Estimate[] chunk, int k)
        {
            double middle = k * stretch + (chunk.Length + 1) / 2.0;
            double lowest = chunk.Min(estimate => estimate.Low ?? estimate.Value);
            double highest = chunk.Max(estimate => estimate.High ?? estimate.Value);
            return (middle, new(chunk.Average(estimate => estimate.Value), lowest, highest));
        }
    }

    private static void Regrets(Page page, List<ResultEntries.Entry> players)
    {
        if (players.MaxBy(player => player.Regret) is { Regret: { } regret } worst)
        {
            string whose = regret > 0 ? $", of {worst.Name}" : "";
            page.Note(
                "Regret is what a player could gain by its best response. "
                    + $"The largest is {Figures.Show(regret, 2)}{whose}."
            );
        }
    }

    /// <summary>A line breaks off where the decision is not feasible, and a dashed one marks the choice.</summary>
    private static void LeaderProfiles(Page page, List<LeaderProfile> profiles)
    {
        foreach (var (leader, decision, chosen, values, objectives) in profiles)
        {
            double[] feasible = Array.FindAll(objectives, double.IsFinite);
            var chart = new Chart(decision, "objective");
            int start = 0;
            for (int end = 0; end <= values.Length && feasible.Length > 0; end++)
            {
                if (end == values.Length || !double.IsFinite(objectives[end]))
                {
                    chart.Line(
                        null,
                        values[start..end].Zip(objectives[start..end]),
                        dashed: [(chosen, feasible.Min()), (chosen, feasible.Max())]
                    );
                    start = end + 1;
                }
            }

            page.Figure(
                $"The objective of {leader} around its choice of {decision}, with the followers' response",
                chart
            );
        }
    }

    private static void Spreads(Page page, int players, SolveResult result, Problem? problem)
    {
        var shown = Figures.Spread([.. Enumerable.Range(0, players)], MostBoxes);
        string[] names = [.. result.Players.Keys];
        var spreads = problem switch
        {
            { TwoStage: null } => PayoffSpread.Of(problem, result, shown),
            _ when result.Scenarios is { } scenarios => ScenarioCharts.Payoffs(scenarios, shown.Select(p => names[p])),
            _ => [],
        };
        if (spreads.Count == 0)
        {
            return;
        }

        string forWhom = spreads.Count < players ? $", for {spreads.Count} of the players" : "";
        var boxes = spreads.ConvertAll(spread => (spread.Player, spread.Percentiles));
        page.Figure(
            $"The objective from one draw to the next{forWhom}",
            Chart.Boxes("median, quartiles, and 5th to 95th percentile", boxes)
        );
    }

    private static void Convergence(Page page, IReadOnlyList<SolveProgress> history)
    {
        if (history.Count < 2)
        {
            return;
        }

        var chart = new Chart("evaluations", "relative error", logX: true, logY: true);
        chart.Line(null, history.Select(point => ((double)point.Evaluations, point.Error)));
        page.Heading("Convergence");
        page.Figure("The error that the tolerance is held against", chart);
    }
}
