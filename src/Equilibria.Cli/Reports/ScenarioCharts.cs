using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Api;
using Equilibria.Cli.Presentation;

namespace Equilibria.Cli.Reports;

/// <summary>The charts of a result that are drawn from its scenarios.</summary>
internal static class ScenarioCharts
{
    private const int MostLines = 8;

    /// <summary>
    /// A curve is drawn through about this many fractions of the scenarios, and a few more among the highest.
    /// </summary>
    private const int CurvePoints = 200;

    private static readonly double[] BoxLevels = [0.05, 0.25, 0.5, 0.75, 0.95];

    /// <summary>
    /// For each name that differs by scenario, the value that is exceeded in each fraction of the scenarios.
    /// </summary>
    public static Chart Durations(ScenarioTable scenarios, IEnumerable<string> names, string up)
    {
        var curves = Figures
            .Spread([.. names], MostLines)
            .ConvertAll(name => (Name: name, Law: Ranked(scenarios, name)));
        var chart = new Chart("share of scenarios with at least this, %", up);
        foreach (var (name, law) in curves.Where(curve => curve.Law.Varies))
        {
            chart.Line(name, Shares().Select(share => (100 * share, law.Quantile(1 - share))));
        }

        return chart;
    }

    /// <summary>Five percentiles of each player's payoff.</summary>
    public static List<PayoffSpread> Payoffs(ScenarioTable scenarios, IEnumerable<string> players) =>
        [
            .. players.Select(player => new PayoffSpread(
                player,
                Array.ConvertAll(BoxLevels, Ranked(scenarios, ScenarioDetails.Payoff(player)).Quantile)
            )),
        ];

    /// <summary>A price spike is rare and pays for the plants, so the first hundredth is drawn finely.</summary>
    private static IEnumerable<double> Shares() =>
        Enumerable.Range(0, CurvePoints + 1).Select(k => Math.Pow((double)k / CurvePoints, 2));

    private static Law Ranked(ScenarioTable scenarios, string column)
    {
        int position = scenarios.ColumnNames.ToList().LastIndexOf(column);
        var rows = scenarios
            .ColumnAt(position)
            .Zip(scenarios.ColumnAt(0))
            .Where(row => double.IsFinite(row.First))
            .OrderBy(row => row.First)
            .ToList();
        double reached = 0;
        return new([.. rows.Select(row => row.First)], [.. rows.Select(row => reached += row.Second)]);
    }

    /// <summary>Rising values, and the probability up to each.</summary>
    private sealed record Law(double[] Values, double[] Cumulative)
    {
        public bool Varies => Values.Length > 0 && Values[0] < Values[^1];

        public double Quantile(double level)
        {
            if (Values.Length == 0)
            {
                return double.NaN;
            }

            int found = Array.BinarySearch(Cumulative, level * Cumulative[^1]);
            return Values[Math.Min(Values.Length - 1, found < 0 ? ~found : found)];
        }
    }
}
