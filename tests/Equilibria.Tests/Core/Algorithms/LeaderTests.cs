using CsCheck;
using Equilibria.Api;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class LeaderTests
{
    private const string Entry =
        "param cost = 48;let price = 100 - x - y;leader first; var x in [0, inf]; maximize (price - 10) * x;"
        + "player second; var y in [0, inf]; maximize (price - cost) * y";

    private const string RandomDemand =
        "param cost = 10;random a ~ normal(100, 10);leader first; var x in [0, inf]; maximize (a - x - y - cost) * x;"
        + "player second; var y in [0, inf]; maximize (a - x - y - 10) * y";

    private const string Wholesale =
        "leader maker; var x in [0, 10]; maximize (x - 2) * y;player shop; var y in [0, inf]; maximize 10 * min(y, d) - x * y;";

    private const string Taxed = "player firm; recourse y in [0, inf]; maximize (a - y - x) * y;";
    private const string ThreeYears = "random a ~ discrete(60: 1, 100: 1, 140: 2);";
    private const string ManyYears = "random a ~ discrete(60 + k / 3: 1 for k in 1..300);";

    private const string Bard =
        "leader upper; var x in [0, inf] start 4.5; minimize (x - 5)^2 + (2 * y + 1)^2;player lower; var y in [0, inf];"
        + " constraint 3 * x - y >= 3; constraint x - y / 2 <= 4; constraint x + y <= 7; minimize (y - 1)^2 - 1.5 * x * y";

    private const string Sherali =
        "let price = 90 - sum(x[i] for i in 1..4) - sum(y[j] for j in 1..3);leader large[i in 1..4]; var x[i] in [0, inf];"
        + " maximize price * x[i];player small[j in 1..3]; var y[j] in [0, inf]; maximize price * y[j]";

    private const string Tracking = "player f; var y in [0, inf]; minimize (y - x)^2;";

    [Theory]
    // On the kink where the rival stays out.
    [InlineData(Entry, 52, "local")]
    // At the edge of where the follower is feasible, from a start near a worse local optimum.
    [InlineData(Bard, 1, "global")]
    // The least tax that meets a cap: 3·(90 − x)/4 = 45.
    [InlineData(
        "leader l; var x in [0, inf]; constraint sum(q[i] for i in 1..3) <= 45; minimize x;player f[i in 1..3]; var q[i] in [0, inf]; maximize (90 - x - sum(q[j] for j in 1..3)) * q[i]",
        30,
        "global"
    )]
    // A follower with a kink, who pays for what exceeds an allowance.
    [InlineData(
        "leader l; var x in [0, 60]; maximize x * max(q - 20, 0);player f; var q in [0, inf]; maximize (100 - q) * q - x * max(q - 20, 0)",
        30,
        "local"
    )]
    // A follower with a curved constraint.
    [InlineData(
        "leader l; var x in [0, 10]; maximize x + y;player f; var y; constraint x^2 + y^2 <= 8; maximize y",
        2,
        "local"
    )]
    // The planner follows, and the leader's name for a parameter is no word of the language.
    [InlineData(
        "param leader = 10;leader l; var x; maximize (100 - x - y - leader) * x;var y;maximize (100 - x - y - leader) * y",
        45,
        "local"
    )]
    // The best of several valleys.
    [InlineData(
        Tracking + "leader l; var x in [0, 20] start 1; minimize (y - 13)^2 / 50 - cos(3 * (y - 13))",
        13,
        "local"
    )]
    // Units far from 1.
    [InlineData(
        "let p = 100 - (x + y) / 1e9;leader l; var x in [0, inf]; maximize (p - 10) * x;player f; var y in [0, inf]; maximize (p - 48) * y",
        52e9,
        "local"
    )]
    // A response that is a staircase: the shop orders 70 for as long as the price is at most 6.
    [InlineData(Wholesale + "random d ~ discrete(20: 1, 40: 1, 70: 1, 80: 1, 100: 1)", 6, "local")]
    // Two stages: a cap in every scenario, a cvar of the followers' variables, and more scenarios than are searched.
    [InlineData(ThreeYears + Taxed + "leader l; var x in [0, 200]; constraint y <= 40; minimize x", 60, "global")]
    [InlineData(ThreeYears + Taxed + "leader l; var x in [0, 100]; minimize cvar(-x * y, tail = 0.25)", 30, "local")]
    [InlineData(ManyYears + Taxed + "leader l; var x in [0, 200]; maximize x * y", (60 + 301 / 6.0) / 2, "local")]
    public void TheLeadersOptimumIsExact(string model, double x, string optimality)
    {
        var result = Solve(model);

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(x, result.Variables["x"].Value, 1e-9);
        Assert.Equal(optimality, result.Optimality?.Name());
    }

    [Fact]
    public void LinearBilevelProgramsHaveTheOptimumOfEnumeration() => Parallel.For(0, 200, seed =>
        {
            var program = new LinearBilevel(seed);
            double? optimum = program.Optimum();
            var result = Solver.Solve(Model.Parse(program.Text).Compile(), new() { Threads = 1 });

            var expected = optimum is null ? SolveStatus.Infeasible : SolveStatus.Converged;
            Assert.True(expected == result.Status, $"{result.Status}, {result.Message}\n{program.Text}");
            if (optimum is { } cost)
            {
                Assert.True(result.Optimality == Optimality.Global, program.Text);
                Assert.True(Math.Abs(cost - result.Players["upper"].Objective.Value) < 1e-7, $"{cost}\n{program.Text}");
            }
        });

    [Fact]
    public void APriceAtWhichNoOneBuysDoesNotSetTheSearchsScale()
    {
        var result = Solve(
            "param w[1..2] = 1000, 1200;param v[1..2, 1..3] = 15, 2, 21, 28, 19, 25;let p[j in 1..2] = t[j];let p[3] = t[1] + t[2];"
                + "leader l; var t[1..2] in [0, inf]; maximize sum(p[j] * b[k, j] for k in 1..2 for j in 1..3);"
                + "player c[k in 1..2]; var b[k, 1..3] in [0, inf]; constraint sum(b[k, j] for j in 1..3) <= w[k];"
                + " maximize sum((v[k, j] - p[j]) * b[k, j] for j in 1..3)"
        );

        // The optimum of all prices on a grid of halves, on which the vertices lie.
        Near(39_000, result.Players["l"].Objective.Value, 1e-9);
    }

    [Fact]
    public void ALeaderIsBuiltInCode()
    {
        var model = new Model();
        Player leader = model.Leader("first");
        Player follower = model.Player("second");
        Expr x = leader.Variable("x", lower: 0);
        Expr y = follower.Variable("y", lower: 0);
        leader.Constrain("capacity", x <= 40);
        leader.Maximize((90 - x - y) * x);
        follower.Maximize((90 - x - y) * y);

        var result = Solver.Solve(model.Compile());

        // Its profit is (90 − x)·x/2, whose slope at the capacity is 5.
        Near([40, 25, 5], [result[x].Value, result[y].Value, result.Multipliers["capacity"].Value], 1e-9);
    }

    [Fact]
    public void ALeaderMayHaveRecourse()
    {
        var result = Solve(
            ThreeYears
                + "leader l; recourse x in [0, inf]; maximize (a - x - y) * x;player f; recourse y in [0, inf]; maximize (a - x - y) * y"
        );

        Near([30, 50, 70], result.Scenarios["x"], 1e-9);
    }

    [Theory]
    [InlineData(Sherali, "x[1]", 18)]
    // Plain best responses spiral away from this one.
    [InlineData(
        "leader one; var a; minimize (a - 3 * y - 1)^2;leader two; var b; minimize (b + 2 * a)^2;var y;map y = y - b",
        "a",
        1 / 7.0
    )]
    public void SeveralLeadersPlayNash(string model, string variable, double value)
    {
        var result = Solve(model);

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(value, result.Variables[variable].Value, 1e-8);
    }

    [Fact]
    public void ASharedConstraintOnLeadersAloneBindsThem()
    {
        var result = Solve(Sherali + ";constraint cap: sum(x[i] for i in 1..4) <= 40");

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(12.5, result.Variables["y[1]"].Value, 1e-8);
    }

    [Theory]
    // Pang and Fukushima (2005).
    [InlineData(
        "leader one; var a in [0, 1]; minimize a / 2 + y;leader two; var b in [0, 1]; minimize -b / 2 - y;var y in [0, inf];map y = y - 1 + a + b",
        SolveStatus.Stopped,
        "gains"
    )]
    [InlineData(Tracking + "leader l; var x in [0, inf]; maximize y", SolveStatus.Diverged, "without limit")]
    [InlineData(
        "leader l; var x in [0, inf]; maximize x * y;player f; var y in [1, inf]; minimize y * (1 + x)",
        SolveStatus.Diverged,
        "without limit"
    )]
    [InlineData(
        Tracking + "leader l; var x in [0, 1]; constraint y >= 2; minimize x",
        SolveStatus.Infeasible,
        "the constraints of the leader l"
    )]
    [InlineData(
        "random a ~ normal(0, 1);" + Tracking + "leader l; var x in [0, 1]; constraint y >= 2; minimize a * x",
        SolveStatus.Stopped,
        "on a sample"
    )]
    // Dempe (1992): at the optimum the follower has no multiplier.
    [InlineData(
        "leader l; var x; minimize (x - 3.5)^2 + (y + 4)^2;player f; var y; constraint y^2 <= x; minimize (y - 3)^2",
        SolveStatus.Stopped,
        ""
    )]
    [InlineData(
        "random a ~ uniform(0, 1);" + Tracking + "leader l; var x in [0, 10]; minimize (x - 1 / a)^2 + y",
        SolveStatus.Stopped,
        "tails"
    )]
    public void WhatHasNoAnswerGetsNone(string model, SolveStatus status, string message)
    {
        var result = Solve(model);

        Assert.Equal(status, result.Status);
        Assert.Contains(message, result.Message);
    }

    [Theory]
    // At this toll the drivers are indifferent.
    [InlineData(
        "leader l; var x in [0, inf]; maximize x * a;player f; var a in [0, inf]; var b in [0, inf]; constraint a + b == 100; minimize (5 + x) * a + 15 * b",
        1000,
        "likes best"
    )]
    // A coordination game has separate equilibria.
    [InlineData(
        "leader l; var x in [0, 1]; maximize a + b - (x - 0.5)^2;var a in [0, 1];var b in [0, 1];map a = 0.2 + x / 2 - b;map b = 0.2 + x / 2 - a",
        2,
        "likes best"
    )]
    [InlineData(
        "leader l; var x in [0, 10]; minimize y;player f; var y in [0, inf]; minimize (y - x + 5)^2",
        0,
        "other values of x"
    )]
    public void WhatIsNotUniqueIsWarnedOf(string model, double objective, string warning)
    {
        var result = Solve(model);

        Near(objective, result.Players["l"].Objective.Value, 1e-9);
        Assert.Contains(warning, Assert.Single(result.Warnings));
    }

    [Theory]
    [InlineData("leader l; var x in [0, 1]; minimize x", "nothing follows the leader l")]
    [InlineData("leader l; var x in [0, 1];var y;map y = y - x", "the leader l has no 'minimize'")]
    [InlineData(
        "leader l; var x in [0, 1]; minimize y;player f; var y in [-1, 1]; minimize x * y - y^2",
        "the follower f is not convex"
    )]
    [InlineData(
        "leader l; var x in [0, 1]; minimize y;player f; var y in [-3, 3]; constraint ring: y^2 >= 1; minimize (y - x)^2",
        "its constraint ring"
    )]
    public void AMistakeIsNamed(string model, string message) =>
        Assert.Contains(message, Refusal(() => Compile(model)).Message);

    [Fact]
    public void OnlyAutoSolvesForALeader()
    {
        Assert.Contains("leader", Refusal(() => Solve(Entry, Method("extragradient"))).Message);
        Assert.Contains("leader", Refusal(() => Solve(RandomDemand, new() { Gap = 0.01 })).Message);
        Assert.Contains("'leader'", Assert.Single(Solve("var x;var y;map y = y - x;minimize (x - 1)^2").Warnings));
    }

    [Theory]
    [InlineData(RandomDemand, 45, 1012.5, 60)]
    [InlineData(Wholesale + "random d ~ uniform(0, 100)", 6, 160, 10)]
    [InlineData("random a ~ uniform(60, 140);" + Taxed + "leader l; var x in [0, 200]; maximize x * y", 50, 1250, 10)]
    public void SampledIntervalsHoldTheOptimum(string model, double x, double objective, int seeds)
    {
        var results = Enumerable
            .Range(1, seeds)
            .Select(seed => Solve(model, new() { Seed = seed, Tolerance = 0.02 }))
            .ToList();
        var leaders = results.ConvertAll(result =>
            result.Players.Values.Single(player => player.RegretHigh is not null)
        );

        Assert.All(results, result => Assert.Equal(SolveStatus.Converged, result.Status));
        Assert.InRange(results.Count(result => result.Variables["x"].Holds(x)), 0.8 * seeds, seeds);
        Assert.InRange(leaders.Count(leader => leader.Objective.Holds(objective)), 0.8 * seeds, seeds);
    }

    [Theory]
    [InlineData(Entry, -1)]
    [InlineData(RandomDemand, -1)]
    public void SensitivitiesFollowTheLeadersOptimum(string model, double slope) =>
        Near(
            slope,
            Solve(model, new() { Sensitivities = ["cost"] }).Sensitivities["cost"].Variables["x"].Above.Value,
            1e-5
        );

    [Theory]
    [InlineData(Entry)]
    [InlineData(Bard)]
    [InlineData(Sherali)]
    [InlineData(RandomDemand)]
    [InlineData(ManyYears + Taxed + "leader l; var x in [0, 200]; maximize x * y")]
    [InlineData("random a ~ uniform(60, 140);" + Taxed + "leader l; var x in [0, 200]; maximize x * y")]
    public void AResumedRunRepeatsADirectOne(string model)
    {
        var checkpoints = new List<byte[]>();
        string direct = Timeless(Solve(model, new() { Checkpointing = SaveInto(checkpoints) }));

        ForAll(Gen.Int[0, checkpoints.Count - 1], 6, k =>
            Assert.Equal(direct, Timeless(Solve(model, new() { Checkpointing = new() { Resume = checkpoints[k] } })))
        );
    }

    [Fact]
    public void TheProfileIsTheObjectiveUnderTheFollowersResponse()
    {
        var problem = Compile(Entry);
        var profile = Assert.Single(LeaderProfile.Of(problem, Solver.Solve(problem)));

        Near(profile.Values.Select(x => (90 - x - Math.Max(0, 52 - x) / 2) * x), profile.Objectives, 1e-9);
    }
}
