using Xunit;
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
