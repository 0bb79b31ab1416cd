using Equilibria.Studies;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class TailTests
{
    public static TheoryData<string> Sampled => [.. TailModel.Sampled.Select(model => model.Name)];

    public static TheoryData<string> Summed => [.. TailModel.Summed.Select(model => model.Name)];

    /// <summary>
    /// The quick form of the table in docs/performance.md. Honest intervals fail it once in 4,000 times.
    /// </summary>
    [Theory]
    [MemberData(nameof(Sampled))]
    public void IntervalsHoldATailsMean(string name)
    {
        var model = TailModel.Sampled.Single(each => each.Name == name);
        var problem = model.Compile();
        var results = Enumerable
            .Range(1, 12)
            .Select(seed =>
                Solver.Solve(
                    problem,
                    new()
                    {
                        Seed = seed,
                        Tolerance = 0.01,
                        Threads = 1,
                    }
                )
            )
            .ToList();
        Assert.All(results, result => Assert.Equal(SolveStatus.Converged, result.Status));
        Assert.All(results, result => Near(model.Truth, result.Find(model.Entry).Value, 0.02));
        Assert.InRange(results.Count(result => result.Find(model.Entry).Holds(model.Truth)), 8, 12);
    }

    [Theory]
    [MemberData(nameof(Summed))]
    public void ManyDiscreteInputsAreSummed(string name)
    {
        var model = TailModel.Summed.Single(each => each.Name == name);
        Near(model.Truth, Solver.Solve(model.Compile()).Find(model.Entry).Value, 1e-8);
    }

    [Fact]
    public void OneRowAmongThousandsCountsBesideAContinuousInput()
    {
        using var scratch = new Scratch();
        scratch.Write("hours.csv", "price\n" + string.Concat(Enumerable.Repeat("1\n", 4999)) + "5001\n");
        string model = scratch.Write(
            "spike.eqm",
            "random hour ~ rows(\"hours.csv\")\nrandom z ~ normal(0, 1)\nvar x\nminimize (x - hour.price - z)^2"
        );
        Near(2, Solver.Solve(Problem.Load(model)).Point()[0], 1e-5);
    }

    [Theory]
    [InlineData("random z ~ normal(1, 1);var x;minimize x^2 - x / z")]
    [InlineData("random u ~ uniform(0, 1);var x;minimize x^2 - x / u")]
    [InlineData("random e ~ exponential(1);var x;minimize x^2 - x * exp(e)")]
    public void AMapWithoutAMeanIsNotConverged(string model)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Stopped, result.Status);
        Assert.Contains("variance looks infinite", result.Message);
        Assert.Null(result.Variables["x"].Low);
    }

    [Fact]
    public void OnlyTheReportWithoutAMeanLosesItsInterval()
    {
        var result = Solve(
            "random z[1..2] ~ normal(0, 1);var x;minimize (x - 1)^2;"
                + "report ratio = z[1] / z[2];report square = z[1]^2"
        );
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.Contains(result.Warnings, warning => warning.Contains("no interval is given for ratio:"));
        Assert.Null(result.Reports["ratio"].Low);
        Near(1, result.Reports["square"].Low.Value, 1e-2);
    }

    /// <summary>The root is undefined from 6.7 standard deviations down, where no plain sample goes.</summary>
    [Fact]
    public void ALawIsNotWidenedIntoWhereTheModelIsUndefined() =>
        Near(9.9713, Solve("random z ~ normal(100, 15);var x;minimize x^2 / 2 - x * sqrt(z)").Point()[0], 1e-4);

    [Fact]
    public void DemandInTheBillionsIsReached() =>
        Near(
            1e9,
            Solve("random d ~ normal(1e9, 3e4);var q in [0, inf];minimize q + 2 * max(d - q, 0)").Point()[0],
            1e-5
        );

    [Theory]
    [InlineData(null)]
    [InlineData(60_000L)]
    public void APlannedRunResumesToTheSameBitsOnAnyThreads(long? budget)
    {
        var problem = Compile(
            "random b[1..16] ~ bernoulli(0.01);random d[1..2] ~ lognormal(1, 1);var q in [0, inf];"
                + "minimize q + 300 * max(d[1] + d[2] + 9 * sum(b[i] for i in 1..16) - q, 0)"
        );
        var options = new SolveOptions
        {
            Tolerance = 0.03,
            Samples = budget,
            Threads = 1,
        };
        List<byte[]> checkpoints = [];
        string direct = Timeless(Solver.Solve(problem, options with { Checkpointing = SaveInto(checkpoints) }));
        int[] places = [1, 3, checkpoints.Count / 2, checkpoints.Count - 20, checkpoints.Count - 2];
        Assert.All(places, place =>
        {
            var resumed = options with
            {
                Threads = 3,
                Checkpointing = new() { Resume = checkpoints[place] },
            };
            Assert.Equal(direct, Timeless(Solver.Solve(problem, resumed)));
        });
    }

    [Theory]
    [InlineData(100)]
    [InlineData(4000)]
    [InlineData(60_000)]
    public void OnATightBudgetAutoKeepsUpWithMirrorDescent(long budget)
    {
        var problem = Repository.Problem("utility");
        Assert.InRange(Error("auto"), 0, 3 * Error("ssmd"));

        double Error(string method) =>
            Enumerable
                .Range(1, 5)
                .Sum(seed =>
                {
                    double[] point = Trajectory.Of(problem, Method(method, budget, seed), [long.MaxValue])[0].Point;
                    return point.Zip(KnownAnswers.Utility, (a, b) => (a - b) * (a - b)).Sum();
                });
    }

    /// <summary>Projected steps would land on zero, where the slope is infinite.</summary>
    [Fact]
    public void ATightBudgetStillKeepsOffAnEdgeWhereTheMapIsUndefined()
    {
        var result = Solve(
            "random d ~ uniform(0, 1);var x in [0, 1];minimize 50 * abs(x + d) - 0.5 * log(x)",
            new() { Samples = 50_000 }
        );
        Assert.Equal(SolveStatus.Completed, result.Status);
        Near(0.01, result.Point()[0], 1e-3);
    }
}
