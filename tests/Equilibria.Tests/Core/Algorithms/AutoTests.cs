using System.Text.RegularExpressions;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class AutoTests
{
    public static TheoryData<string> Gallery =>
        [.. Directory.GetFiles(Repository.File("examples"), "*.eqm").Select(Path.GetFileNameWithoutExtension)];

    [Theory]
    [MemberData(nameof(Gallery))]
    public void TheGalleryIsSolved(string example)
    {
        var problem = Repository.Problem(example);
        var result = Solver.Solve(problem);
        Assert.Equal(SolveStatus.Converged, result.Status);
        foreach (var (name, truth) in KnownAnswers.Of(example))
        {
            double sampledTolerance = result.Variables.ContainsKey(name) ? 2e-3 : 1e-2;
            Near(truth, result.Find(name).Value, problem.IsSampled ? sampledTolerance : 1e-8);
        }
    }

    [Theory]
    [MemberData(nameof(Gallery))]
    public void TheThreadCountChangesNoBit(string example)
    {
        var problem = Repository.Problem(example);
        Assert.Equal(
            Timeless(Solver.Solve(problem, new() { Threads = 1 })),
            Timeless(Solver.Solve(problem, new() { Threads = 3 }))
        );
    }

    [Theory]
    [MemberData(nameof(Gallery))]
    public void TheUnitOfMoneyChangesNoAnswer(string example)
    {
        double[] expected = Determined(Solver.Solve(Repository.Problem(example)));
        string text = File.ReadAllText(Repository.Example(example)).Replace("-\n", "-");
        text = Regex.Replace(text, "\"(.*\\.csv)\"", $"\"{Repository.Root}/examples/$1\"");
        foreach (string factor in new[] { "1e9", "1e-9" })
        {
            string scaled = Regex.Replace(
                text,
                @"(minimize|maximize|map [^=\n]+\] =|map \w+ =) (.*)",
                $"$1 {factor} * ($2)"
            );
            Near(expected, Determined(Solver.Solve(Model.Parse(scaled).Compile())), 1e-6);
        }

        // The flows of three-regions are not unique, but its prices are.
        double[] Determined(SolveResult result) =>
            example == "three-regions" ? [.. result.Reports.Values.Select(report => report.Value)] : result.Point();
    }

    [Theory]
    [InlineData("var x;var y;minimize abs(x - 1) + 2 * abs(x + y - 3) + 0.1 * y^2", 1, 2)]
    [InlineData("var x;var y;minimize 3 * sqrt(x^2 + y^2) + sqrt((x - 1)^2 + y^2) + sqrt(x^2 + (y - 1)^2)", 0, 0)]
    [InlineData("var x;var y;minimize (x - 3e9)^2 + 1e6 * (y - 1e-4)^2", 3e9, 1e-4)]
    [InlineData("var x;var y;minimize (x + y - 2)^2 + 1e-7 * (x - y - 10)^2", 6, -4)]
    [InlineData("var x;var y;map x = y - 1;map y = 2 - x", 2, 1)]
    [InlineData(
        "var x in [0, inf];var y in [0, inf];maximize 3 * x + 5 * y;"
            + "constraint x <= 4;constraint y <= 6;constraint 3 * x + 2 * y <= 18",
        2,
        6
    )]
    [InlineData(
        "var x in [0, inf];var y in [0, inf];maximize log(x) + 2 * log(y) + log(1 - x - y);constraint x + y <= 1",
        0.25,
        0.5
    )]
    [InlineData("var x in [0, inf];var y in [0, inf];minimize x + 4 * y;constraint log(x) + log(y) >= log(100)", 20, 5)]
    [InlineData("var x;var y;minimize (min(x, 1e30) - 2)^2 + (min(y, inf) - 3)^2", 2, 3)]
    [InlineData("var x;var y;minimize x^2 - 2 * log(x) + y^2", 1, 0)]
    [InlineData("var x in [0, inf];var y in [0, inf];maximize x * y;constraint x + 2 * y <= 4", 2, 1)]
    [InlineData("var x;var y;minimize (x - 1)^2 + (y - 2)^2;constraint abs(x) + abs(y) <= 2", 0.5, 1.5)]
    [InlineData("player p[i in 1..2]; var e[i] in [0, inf]; maximize 80 * e[i] / (e[1] + e[2]) - e[i]", 20, 20)]
    [InlineData(
        "player a; var x; minimize 1e9 * (x - y / 2 - 1)^2; constraint x <= 1.2;"
            + "player b; var y; minimize 1e-9 * (y + x / 2 - 2)^2; constraint y <= 1",
        1.2,
        1
    )]
    [InlineData(
        "player a; var x; minimize (x - 1)^2; constraint x + y <= 1;player b; var y; minimize (y - 0.7)^2",
        0.3,
        0.7
    )]
    [InlineData("random b ~ bernoulli(0.4);var x;var y;minimize abs(x - 10 * b) + (y - b)^2", 0, 0.4)]
    [InlineData("var x in [-3, 3] start 1;var y;minimize (x^2 - 1)^2 + 0.3 * x + y^2", -1.03557871409, 0)]
    public void WhatIsNotSampledIsSolvedTightly(string model, double first, double second)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near([first, second], result.Point(), 1e-7);
        Assert.All(result.Variables.Values, estimate =>
            Assert.True(estimate.Low == estimate.Value && estimate.High == estimate.Value)
        );
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("solution is not unique"));
    }

    [Theory]
    [InlineData("random d ~ poisson(20);var x in [0, inf];maximize 10 * min(x, d) - 3 * x", 22)]
    [InlineData("random d ~ exponential(0.1);var x;minimize abs(x - d)", 6.931471805599453)]
    [InlineData("random d ~ normal(1000, 5);var x;minimize x + max(d - x, 0) / 0.001", 1015.451161530839)]
    [InlineData(
        "random r ~ normal(0.06, 0.3);var t;var x in [0, 1];minimize t + max(-(r * x + 0.03 * (1 - x)) - t, 0) / 0.05",
        -0.03
    )]
    [InlineData("random z ~ normal(0.5, 1);var x;minimize (x - z)^2 / 2 + abs(x)", 0)]
    [InlineData(
        "random c ~ normal(1, 5);var x in [0, 1];var y in [0, 1];maximize c * x + 0.9 * y;constraint x + y <= 1",
        1
    )]
    [InlineData("random b ~ bernoulli(0.0001);random z ~ normal(0, 1);var x;minimize (x - 1e4 * b - z)^2", 1)]
    public void AtomsTailsAndRareEventsAreWithinTheTolerance(string model, double truth)
    {
        var result = Solve(model, new() { Tolerance = 3e-3 });
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(truth, result.Point()[0], 3e-3);
    }

    [Theory]
    [InlineData(
        "var x in [0, 1];var y in [0, 1];minimize x + y;constraint floor: x + y >= 3",
        SolveStatus.Infeasible,
        "floor cannot hold within the bounds of x, y"
    )]
    [InlineData(
        "var x;var y;minimize x^2 + y^2;constraint a: x + y <= 1;constraint fine: x <= 9;constraint b: x + y >= 1.001",
        SolveStatus.Infeasible,
        "constraints a, b cannot"
    )]
    [InlineData(
        "var x;var y;minimize x;constraint ball: x^2 + y^2 <= 1;constraint far: x + y >= 2",
        SolveStatus.Infeasible,
        "ball, far"
    )]
    [InlineData(
        "random z ~ normal(1, 1);var y;var x in [0, inf];maximize z * x - y^2",
        SolveStatus.Diverged,
        "x grows"
    )]
    [InlineData("var x in [1, inf];maximize log(x)", SolveStatus.Diverged, "x grows")]
    [InlineData("var x;minimize exp(x)", SolveStatus.Diverged, "x falls")]
    [InlineData(
        "random b ~ bernoulli(0.5);random z ~ uniform(0, 1);var x;minimize abs(x - 10 * b - z)",
        SolveStatus.Stopped,
        "flat"
    )]
    [InlineData("var x;minimize x^3", SolveStatus.Diverged, "x falls")]
    [InlineData(
        "player a; var x in [-1, 1]; maximize (x - y)^2;player b; var y in [-1, 1]; minimize (x - y)^2",
        SolveStatus.Stopped,
        "not an equilibrium: a gains"
    )]
    public void WhatCannotBePinnedDownIsNeverConverged(string model, SolveStatus status, string message)
    {
        var result = Solve(model);
        Assert.Equal(status, result.Status);
        Assert.Contains(message, result.Message);
        Assert.All(result.Variables.Values, estimate => Assert.Null(estimate.Low));
    }

    [Theory]
    [InlineData("var x;minimize abs(x - 1) + abs(x - 3)", "not unique: other values of x ")]
    [InlineData(
        "random z ~ normal(1, 1);var x;var y;var w;minimize (x + y - z)^2 + w^2",
        "not unique: other values of x, y "
    )]
    [InlineData("var x in [-5, 5];var y in [-5, 5];map x = x + 3 * y - 1;map y = y - 1", "not monotone")]
    public void DoubtsAreWarnedOf(string model, string warning) =>
        Assert.Contains(Solve(model).Warnings, text => text.Contains(warning));

    [Fact]
    public void ANaNNamesTheExpressionAndThePoint()
    {
        var error = Refusal(() => Solve("random z ~ normal(0, 1);var x in [0, 1];minimize x^2 + sqrt(x + z)"));
        Assert.Equal((3, 16), (error.Line, error.Column));
        Assert.StartsWith("'sqrt(x + z)' is undefined (NaN) at x = 0.5", error.Cause);
    }

    [Fact]
    public void RegretIsWhatABestResponseGains()
    {
        // After one step of length 0.1 from zero, x = 0.6 and y = 0.2: each is (3 - 0.6)² and (1 - 0.2)² from its best.
        var result = Solve(
            "player a; var x; minimize (x - 3)^2;player b; var y; minimize (y - 1)^2",
            Method("hsa step=0.1", samples: 1)
        );
        Assert.Equal(SolveStatus.Completed, result.Status);
        Near([5.76, 0.64], result.Players.Values.Select(player => player.Regret.Value), 1e-8);
        Assert.InRange(3, result.Variables["x"].Low.Value, result.Variables["x"].High.Value + 1e-9);
    }

    [Fact]
    public void ABudgetStopsARunWithItsBestPoint()
    {
        var spent = Solver.Solve(Repository.Problem("utility"), new() { Tolerance = 1e-6, Samples = 200_000 });
        Assert.Equal(SolveStatus.Stopped, spent.Status);
        Assert.InRange(spent.Evaluations, 50_000, 200_000);
        Near(KnownAnswers.Utility, spent.Point(), 0.01);
    }

    [Fact]
    public void ABudgetWithoutAToleranceCompletesARun() =>
        Assert.Equal(
            SolveStatus.Completed,
            Solver.Solve(Repository.Problem("utility"), new() { Samples = 200_000 }).Status
        );

    [Fact]
    public void ATimeLimitStopsARun()
    {
        var options = new SolveOptions { Tolerance = 1e-7, TimeLimit = TimeSpan.FromSeconds(0.2) };
        Assert.Contains("time limit", Solver.Solve(Repository.Problem("utility"), options).Message);
    }

    [Fact]
    public void CancellationStopsARun()
    {
        var result = Solver.Solve(Repository.Problem("utility"), null, new CancellationToken(canceled: true));
        Assert.Equal(SolveStatus.Stopped, result.Status);
    }

    [Fact]
    public void ASolutionJustBesideAKinkIsNotLeftOnIt()
    {
        // The soft threshold of a mean of 1.002. A small sample's mean often falls short of 1, which puts its solution
        // on the kink.
        var problem = Compile(
            "random z[1..3] ~ lognormal(-1.5, 1);var x;"
                + "minimize (x - 1.002 * z[1] * z[2] * z[3] * exp(3))^2 / 2 + abs(x)"
        );
        Assert.InRange(SolveEach(problem, seeds: 30).Count(result => result.Variables["x"].Holds(0.002)), 25, 30);
    }

    /// <summary>The quick form of the coverage table in docs/performance.md.</summary>
    [Theory]
    [InlineData("power-market")]
    [InlineData("newsvendors")]
    [InlineData("tail-risk")]
    [InlineData("utility")]
    public void IntervalsCoverTheTruthAboutNineteenTimesInTwenty(string example)
    {
        var truths = KnownAnswers.Of(example);
        var hits = SolveEach(Repository.Problem(example), seeds: 60)
            .SelectMany(result => truths.Select(truth => result.Find(truth.Key).Holds(truth.Value)));
        Assert.InRange(hits.Average(hit => hit ? 1 : 0), 0.89, 0.995);
    }

    private static IEnumerable<SolveResult> SolveEach(Problem problem, int seeds)
    {
        var options = new SolveOptions { Tolerance = 0.01, Threads = 1 };
        return Enumerable.Range(1, seeds).Select(seed => Solver.Solve(problem, options with { Seed = seed }));
    }
}
