using System.Text.RegularExpressions;
using Equilibria.Tests.Support;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class RiskMeasureTests
{
    /// <summary>Two independent returns with variances 1 and 4, of which x and 1 − x are held.</summary>
    private const string Holding =
        "random a ~ discrete(-1: 1, 1: 1);random b ~ discrete(-2: 1, 2: 1);var x in [0, 1];let e = x * a + (1 - x) * b;";

    private const string NormalDemand = "random d ~ normal(100, 20);var x in [0, inf];";

    [Theory]
    [InlineData(Holding + "minimize variance(e)", 0.8)]
    [InlineData(Holding + "minimize stdev(e)", 0.8)]
    [InlineData(Holding + "minimize sqrt(mean((e - mean(e))^2))", 0.8)]
    [InlineData(Holding + "constraint c: variance(e) <= 1;minimize x", 0.6)]
    // log E[exp(−x·r)] is least where the two outcomes' terms balance: 2·exp(−2x) = exp(x).
    [InlineData("random r ~ discrete(-1: 1, 2: 1);var x;minimize log(mean(exp(-x * r)))", 0.23104906018664842)]
    // The loss is −0.1·x + 2·φ(z)/0.05·|x| at its worst twentieth, which is 4.0254256·x.
    [InlineData(
        "random r ~ normal(0.1, 2);var x in [0, 9];constraint c: cvar(-r * x, tail = 0.05) <= 1;maximize x",
        0.248421
    )]
    public void ConvexRiskMeasuresHaveGlobalOptima(string model, double x)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.Equal(Optimality.Global, result.Optimality);
        Near(x, result.Variables["x"].Value, 1e-5);
    }

    [Theory]
    [InlineData(NormalDemand + "constraint c: probability(d <= x) >= 0.95;minimize x", 132.89707253902945)]
    [InlineData(NormalDemand + "constraint c: probability(d > x) <= 0.001;minimize x", 161.80464612335626)]
    [InlineData("random d ~ uniform(0, 50);var x;constraint c: probability(d <= x) >= 0.9;minimize x", 45)]
    public void AChanceConstraintBindsAtTheQuantile(string model, double x)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(x, result.Variables["x"].Value, 1e-3);
    }

    [Fact]
    public void AFactorOnAllObjectivesChangesNoStepOfARiskAverseMarket()
    {
        string text = File.ReadAllText(Repository.File("examples/storage-market.eqm"));
        long Evaluations(string factor) =>
            Solver
                .Solve(Model.Parse(Regex.Replace(text, "maximize (.*)", $"maximize {factor} * ($1)")).Compile())
                .Evaluations;
        Assert.Equal(Evaluations("1"), Evaluations("1e9"));
        Assert.Equal(Evaluations("1"), Evaluations("1e-9"));
    }

    /// <summary>
    /// With a correlation of 1/2, both stay below 1.5770 standard deviations nine times in ten (Dunnett 1955).
    /// </summary>
    [Fact]
    public void AJointChanceConstraintBindsAtTheJointQuantile()
    {
        var result = Solve(
            "random a ~ normal(0, 1);random b ~ normal(0, 1);random c ~ normal(0, 1);var x;var y;minimize x + y;"
                + "constraint probability(a + c <= x and b + c <= y) >= 0.9"
        );
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(1.5770 * Math.Sqrt(2), result.Variables["x"].Value, 2e-3);
    }

    /// <summary>Each investor has constant returns, so at an equilibrium its risk-weighted profit is zero.</summary>
    [Theory]
    [InlineData(16, 0.2, 35)]
    [InlineData(64, 0.2, 35)]
    [InlineData(41, 0.37, 17.3)]
    [InlineData(29, 0.083, 61.9)]
    public void ARiskAverseStorageMarketLeavesNoProfit(int days, double tail, double batteryCost)
    {
        string outcomes = string.Join(
            ", ",
            Enumerable.Range(0, days).Select(k => Invariant($"{0.2 + 0.8 * (k + 0.5) / days}: {10 + k * 7 % 5}"))
        );
        var result = Solver.Solve(
            Model
                .Parse(
                    Invariant(
                        $"""
                        set T = 1..24
                        random clear ~ discrete({outcomes})
                        let sun[t in T] = clear * (if 6 < t < 18 then sin((t - 6) * pi / 12) else 0)
                        let ofGas = sum((p[t] - 70) * burn[t] for t in T) - 200 * gas
                        let ofSun = sum(p[t] * shine[t] for t in T) - 120 * solar
                        let ofBattery = sum(p[t] * (take[t] - put[t]) for t in T) - {batteryCost} * size
                        player thermal
                          var gas in [0, inf]
                          recourse burn[T] in [0, gas]
                          maximize ofGas - cvar(-ofGas, tail = {tail})
                        player farm
                          var solar in [0, inf]
                          recourse shine[t in T] in [0, sun[t] * solar]
                          maximize ofSun - cvar(-ofSun, tail = {tail})
                        player battery
                          var size in [0, inf]
                          recourse put[T] in [0, size / 4]
                          recourse take[T] in [0, size / 4]
                          recourse level[T] in [0, size]
                          constraint flow[t in T]: level[t] == level[if t == 1 then 24 else t - 1] + 0.9 * put[t] - take[t]
                          maximize ofBattery - cvar(-ofBattery, tail = {tail})
                        market p[t in T]: burn[t] + shine[t] + take[t] - put[t] >= 900 + 250 * sin((t - 13) * pi / 12) - p[t] / 2
                        """
                    )
                )
                .Compile()
        );
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.InRange(result.Variables["gas"].Value, 500, 1150);
        Assert.All(result.Players.Values, player => Assert.InRange(player.Objective.Value, -1e-3, 1e-3));
    }

    [Fact]
    public void ReportedProbabilitiesAndQuantilesHaveIntervals()
    {
        var result = Solve(
            "random d ~ lognormal(0, 1);var x;minimize (x - 2)^2;"
                + "report short = probability(d > x);report high = quantile(d - x, level = 0.9)"
        );
        foreach (var (name, truth) in new[] { ("short", 0.24410859578558275), ("high", 1.6022244792791573) })
        {
            var estimate = result.Reports[name];
            Assert.InRange(estimate.High.Value - estimate.Low.Value, 1e-12, 0.1);
            Assert.InRange(truth, 2 * estimate.Low.Value - estimate.Value, 2 * estimate.High.Value - estimate.Value);
        }
    }

    [Fact]
    public void AProbabilityThatJumpsWithADecisionIsRefused() =>
        Assert.Contains(
            "continuous",
            Refusal(() =>
                Solve("random d ~ discrete(1: 1, 2: 1);var x;constraint c: probability(d <= x) >= 0.9;minimize x")
            ).Message
        );
}
