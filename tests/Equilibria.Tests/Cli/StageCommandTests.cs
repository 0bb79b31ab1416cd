using System.Text.RegularExpressions;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Cli;

public sealed class StageCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void ScenariosAreWrittenWithTheirPricesAndPayoffs()
    {
        Command.Json("solve", "examples/risk-averse.eqm", "--scenarios", scratch["rows.csv"]);
        var rows = ScenarioTable.Load(scratch["rows.csv"]);

        Near([0.25, 0.5, 0.25], rows["probability"], 1e-12);
        Near([22.5, 42.5, 82.5], rows["price"], 1e-9);
        Near([-12.5 * 57.5, 7.5 * 57.5, 47.5 * 57.5], rows["payoff of investor"], 1e-9);
    }

    [Fact]
    public void AModelOfOneStageHasScenariosToo()
    {
        Command.Json("solve", "examples/duopoly.eqm", "--scenarios", scratch["rows.csv"]);
        var rows = ScenarioTable.Load(scratch["rows.csv"]);

        Near(rows["demand"].Select(demand => (demand - 60) * 28), rows["payoff of firm[north]"], 1e-5);
    }

    [Fact]
    public void TheReportDrawsThePricesAndNoChartClipsAnother()
    {
        Command.Json("solve", "examples/capacity-market.eqm", "--report", scratch["page.html"]);
        string page = File.ReadAllText(scratch["page.html"]);

        Assert.Contains("Price duration curve", page);
        Assert.Distinct(Regex.Matches(page, " id=\"[^\"]*\"").Select(match => match.Value));
    }

    [Theory]
    [InlineData("carbon-tax", "The objective of regulator around its choice of tax")]
    [InlineData("road-toll", "The objective of owner around its choice of toll")]
    public void TheReportDrawsALeadersObjective(string example, string caption)
    {
        Command.Json("solve", $"examples/{example}.eqm", "--report", scratch["page.html"]);

        Assert.Contains(caption, File.ReadAllText(scratch["page.html"]));
    }

    [Fact]
    public void ALeaderForeseesItsFollowersInEachRow()
    {
        File.WriteAllText(scratch["drivers.csv"], "drivers\n80\n100\n150\n");
        Command.Json(
            "solve",
            "examples/road-toll.eqm",
            "--each",
            scratch["drivers.csv"],
            "--output",
            scratch["tolls.csv"]
        );

        // The first toll is below the kink at which the ferry comes into use, and the others are on it.
        Near([5.5, 5.8, 4.8], ScenarioTable.Load(scratch["tolls.csv"])["toll"], 1e-9);
    }

    [Fact]
    public void ASweepCarriesSlopes()
    {
        var sweep = Command.Json(
            "solve",
            "examples/risk-averse.eqm",
            "--sweep",
            "fear=0.5:0.7:2",
            "--sensitivity",
            "fear",
            "--output",
            scratch["sweep.csv"]
        );

        Near(52.5, sweep.GetProperty("points")[1].At("result", "variables", "built", "value"), 1e-9);
        Near(
            -25,
            sweep.GetProperty("points")[1].At("result", "sensitivities", "fear", "variables", "built", "slope"),
            1e-6
        );
        Assert.EndsWith("slope below fear,slope above fear", File.ReadLines(scratch["sweep.csv"]).First());
    }

    [Fact]
    public void CheckCountsRecourseAndPrices()
    {
        var summary = Command.Json("check", "examples/capacity-market.eqm");

        Assert.Equal(
            [3.0, 3, 1, 1461],
            [summary.At("variables"), summary.At("recourse"), summary.At("prices"), summary.At("scenarios")]
        );
    }

    [Fact]
    public void AStudyOfTwoStagesIsRefused()
    {
        var outcome = Command.Run("study", "examples/farmer.eqm");
        Assert.NotEqual(0, outcome.Code);
        Assert.Contains("one stage", outcome.Error);
    }
}
