using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

/// <summary>Two stages under continuous laws, and the stochastic methods on their first stage.</summary>
public class SampledTwoStageTests
{
    private const string Vendor =
        "param cost = 3;random d ~ uniform(0, 100);var x in [0, 100];recourse y in [0, d];constraint y <= x"
        + ";maximize 10 * y - cost * x";

    public static TheoryData<string> Names => [.. StagedModel.All.Select(model => model.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void IntervalsHoldTheClosedForm(string name)
    {
        var model = StagedModel.All.Single(each => each.Name == name);
        var problem = model.Compile();
        var results = Enumerable
            .Range(1, 6)
            .Select(seed => Solver.Solve(problem, new() { Seed = seed, Tolerance = 0.01 }))
            .ToList();

        Assert.All(results, result => Assert.Equal(SolveStatus.Converged, result.Status));
        Assert.All(model.Answers, answer =>
            Assert.InRange(results.Count(result => result.Find(answer.Entry).Holds(answer.Truth)), 4, 6)
        );
    }

    [Theory]
    [InlineData("random d ~ uniform(3, 7);var x;constraint x >= d;minimize x", 7)]
    [InlineData("random d ~ normal(3, 1);var x;constraint x >= min(d, 6.5);minimize x", 6.5)]
    [InlineData("random d[1..3] ~ uniform(3, 7);var x;recourse y in [d[1] + d[2] - d[3], x];minimize x + y", 11)]
    public void AConstraintInEveryScenarioReachesTheEndOfItsLaws(string model, double x) =>
        Near(x, Solve(model).Variables["x"].Value, 1e-6);

    [Fact]
    public void NoFirstStageServesEveryNormalDraw()
    {
        var result = Solve("random d ~ normal(3, 1);var x;constraint x >= d;minimize x");

        Assert.Equal(SolveStatus.Stopped, result.Status);
        Assert.Contains("bound that law", result.Message);
    }

    [Fact]
    public void ATieInASampleIsNoSecondSolution()
    {
        var result = Solve(Vendor.Replace("cost = 3", "cost = 5"));

        Assert.Empty(result.Warnings);
        Assert.NotNull(result.Variables["x"].Low);
    }

    [Fact]
    public void WhatIsNotUniqueGetsAWarningAndNoInterval()
    {
        var result = Solve(
            "random d ~ uniform(0, 100);var x in [0, inf];var w in [0, inf];var cap;recourse y in [0, d]"
                + ";constraint y <= cap;constraint cap <= x + w;maximize 10 * y - 3 * (x + w)"
        );

        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.Null(result.Variables["x"].Low);
        Near(70, result.Variables["cap"].Value, 2e-3);
        Assert.Contains(result.Warnings, warning => warning.Contains("other values of x, w", StringComparison.Ordinal));
    }

    [Fact]
    public void ABudgetIsKeptTo()
    {
        var result = Solve(Vendor, new() { Samples = 200_000 });

        Assert.Equal(SolveStatus.Completed, result.Status);
        Assert.InRange(result.Evaluations, 20_000, 200_000);
        Near(70, result.Variables["x"].Value, 0.01);
    }

    [Fact]
    public void ScenariosAreFreshOnesWithTheirBestRecourse()
    {
        var result = Solve(Vendor);

        Assert.Equal(1000, result.Scenarios.RowCount);
        Near(result.Scenarios["d"].Select(d => Math.Min(d, result.Variables["x"].Value)), result.Scenarios["y"], 1e-7);
    }

    [Fact]
    public void ASlopeIsThatOfTheLawAndNotOfTheSample() =>
        Near(
            -10,
            Solve(Vendor, new() { Sensitivities = ["cost"] }).Sensitivities["cost"].Variables["x"].Value.Value,
            0.05
        );

    [Theory]
    [InlineData("ssmd")]
    [InlineData("rsa mu=0.1")]
    [InlineData("vs-apm mu=0.1 lipschitz=0.2")]
    public void AStochasticMethodRunsOnTheFirstStage(string method)
    {
        var result = Solve(Vendor, Method(method, samples: 3000));

        Assert.Equal(SolveStatus.Completed, result.Status);
        Near(70, result.Variables["x"].Value, 0.1);
        Assert.True(result.Variables["x"].Holds(70));
    }

    [Fact]
    public void SuchARunResumes()
    {
        var checkpoints = new List<byte[]>();
        var options = Method("rsa mu=0.1 lipschitz=1 noise=20", samples: 200);
        string direct = Timeless(Solve(Vendor, options with { Checkpointing = SaveInto(checkpoints) }));

        Assert.Equal(
            direct,
            Timeless(Solve(Vendor, options with { Checkpointing = new() { Resume = checkpoints[77] } }))
        );
    }

    [Theory]
    [InlineData(
        "random d ~ uniform(1, 9);var x in [0, 10];recourse y in [d, x];minimize x + y",
        "there is none for d = "
    )]
    [InlineData(
        "random d ~ uniform(1, 9);var x;recourse y in [0, d];constraint c: mean(y) >= x;maximize x - y",
        "c holds only on average"
    )]
    public void OrSaysWhyItCannot(string model, string why) =>
        Assert.Contains(why, Refusal(() => Solve(model, Method("ssmd", samples: 500))).Message);
}
