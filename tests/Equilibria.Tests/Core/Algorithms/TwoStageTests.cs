using CsCheck;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

/// <summary>Two stages over finitely many scenarios, against closed forms and the conditions of economics.</summary>
public class TwoStageTests
{
    private const string Two = "random a ~ discrete(1: 1, 4: 1);";
    private const string Bet = "random r ~ discrete(-1: 1, 3: 1);";

    private const string Averse =
        "param fear = 0.5;random boom ~ discrete(80: 1, 100: 2, 140: 1);let profit = (p - 20) * y - 15 * x"
        + ";player one; var x in [0, inf]; recourse y in [0, x]"
        + "; maximize (1 - fear) * profit - fear * cvar(-profit, tail = 0.25);market p: y >= boom - p";

    public static TheoryData<MarketKind> Kinds => [.. Enum.GetValues<MarketKind>()];

    [Theory]
    [InlineData(Two + "var x in [0, inf];recourse y in [0, inf];constraint x + y >= a;minimize x + 3 * y", 4)]
    [InlineData(Two + "var x;constraint x >= a;minimize x", 4)]
    [InlineData(Two + "var x;constraint x >= mean(a^2);minimize x", 8.5)]
    [InlineData(Two + "var x;recourse y;map x = x - y;map y = y - a", 2.5)]
    [InlineData(Two + "var x;recourse y in [a - 2, a];minimize (x - y)^2 + y", 1.5)]
    [InlineData(Two + "var x;recourse y;constraint y >= a;minimize (x - mean(y))^2 + y", 2.5)]
    [InlineData(Two + "var x;recourse y;constraint y == 2 * mean(y) - a;minimize (x - y)^2", 2.5)]
    [InlineData(Two + "var x;minimize (x - (if a > mean(a) then 6 else 0))^2", 3)]
    [InlineData(Two + "var x;recourse y;minimize 0.1 * x^2 + abs(y - x) + 2 * max(a - y, 0)", 2.5)]
    [InlineData(Bet + "var x;maximize mean(r * x) - 0.1 * mean((r * x - mean(r * x))^2)", 1.25)]
    [InlineData(Bet + "var x;maximize mean(r * x) - 0.1 * (mean((r * x)^2) - mean(r * x)^2)", 1.25)]
    [InlineData(Bet + "var x in [0, inf];maximize r * x;constraint cvar(-r * x, tail = 0.5) <= 2", 2)]
    [InlineData(Bet + "var x;minimize x^2 + cvar(-r * x, tail = 0.75)", 1.0 / 6)]
    [InlineData(Bet + "var x;var z;map z = z - 1;map x = x - cvar(r * z, tail = 0.75)", 5.0 / 3)]
    [InlineData("random a ~ discrete(1: 1, 5: 1e-13);var x;recourse y in [a, x];minimize x + y", 5)]
    [InlineData(
        "random a ~ discrete(1: 1, 5: 1e-6);var x;recourse y in [0, inf];constraint x + y >= a;minimize x + 1e12 * y",
        5
    )]
    [InlineData("player f; var x in [0, inf]; maximize p * x - x^2;market p: 10 - p == x", 10.0 / 3)]
    [InlineData(Two + "player f; var x; maximize p * x - x^2;market p: x >= 4 * a - p", 10.0 / 3)]
    [InlineData("param market = 2;let mean = 3;var recourse;var x;minimize (x - market * mean)^2 + recourse^2", 6)]
    public void TheFirstStageIsAsInClosedForm(string model, double x)
    {
        var result = Solve(model);

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(x, result.Variables["x"].Value, 1e-7);
    }

    [Fact]
    public void EntriesThatDifferByScenarioAreMeansPerUnit()
    {
        var result = Solve(
            "random a ~ discrete(1: 3, 4: 1);var x in [0, 2];recourse y in [0, inf];constraint c: x + y >= a"
                + ";minimize x + 8 * y;report worst = cvar(y, tail = 0.5)"
        );

        Near(
            [2, 0.5, 2, 1],
            [
                result.Variables["x"].Value,
                result.Recourse["y"].Value,
                result.Multipliers["c"].Value,
                result.Reports["worst"].Value,
            ],
            1e-9
        );
        Assert.Equal(["probability", "a", "y", "payoff of planner"], result.Scenarios.ColumnNames);
        Near([2, 18], result.Scenarios["payoff of planner"], 1e-9);
        Assert.Equal(result.ToJson(), SolveResult.FromJson(result.ToJson()).ToJson());
    }

    /// <summary>
    /// Each firm's capacity c has Σ p·(a − (n + 1)c)⁺ = 3, of which only the scenario a = 100 is part.
    /// </summary>
    [Theory]
    [InlineData(2)]
    [InlineData(60)]
    public void CournotFirmsBuildWhatTheirMarginalRevenuePaysFor(int n)
    {
        var result = Solve(
            $"param n = {n};random a ~ discrete(40: 1, 100: 1);player f[i in 1..n]; var c[i] in [0, inf]"
                + "; recourse q[i] in [0, c[i]]; maximize (a - sum(q[j] for j in 1..n)) * q[i] - 3 * c[i]"
        );

        Assert.All(result.Variables.Values, capacity => Near(94.0 / (n + 1), capacity.Value, 1e-8));
        Assert.All(result.Players.Values, player => Assert.InRange(player.Regret.Value, 0, 1e-6));
        Assert.Empty(result.Warnings);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void MadeUpMarketsConverge(MarketKind kind) =>
        ForAll(Gen.Select(Gen.Int[1, 100_000], Gen.Int[0, 2].Select(size => 3 << (3 * size))), 8, made =>
        {
            var result = Solver.Solve(new MadeUpMarket(kind, made.Item1, made.Item2).Staged());
            Assert.True(result.Status == SolveStatus.Converged, result.Message);
        });

    /// <summary>
    /// Under the weights that its own losses imply, a unit earns its cost, or less where none is built.
    /// </summary>
    [Theory]
    [InlineData(MarketKind.Elastic)]
    [InlineData(MarketKind.LostLoad)]
    [InlineData(MarketKind.AverseTakers)]
    public void PriceTakersMakeNoProfitAtTheMargin(MarketKind kind) => ForAll(Gen.Int[1, 100_000], 15, seed =>
        {
            var market = new MadeUpMarket(kind, seed, 40);
            var result = Solver.Solve(market.Staged());
            var rows = result.Scenarios;
            double fear = kind == MarketKind.AverseTakers ? market.Aversion : 0;
            foreach (var (k, built) in result.ToArray().Index())
            {
                double[] rents =
                [
                    .. Enumerable
                        .Range(0, rows.RowCount)
                        .Select(s =>
                            (k == 0 ? rows["d.sun"][s] : 1)
                            * Math.Max(0, rows["power"][s] - market.Running[k] * (k == 0 ? 1 : rows["d.fuel"][s]))
                        ),
                ];
                double mean = rents.Zip(rows["probability"], (rent, p) => rent * p).Sum();
                double earned =
                    ((1 - fear) * mean + fear * LowerTail(rents, rows["probability"], market.Tail))
                    / market.Building[k];
                Assert.InRange(earned, built > 0 ? 1 - 1e-6 : 0, 1 + 1e-6);
            }
        });

    [Fact]
    public void ARiskAverseMarketSaysThatThereMayBeOtherEquilibria()
    {
        var result = Solve(Averse);

        // The worst quarter has the lowest demand: ½(85 − x) + ½(60 − x) = 15.
        Near(57.5, result.Variables["x"].Value, 1e-8);
        Assert.Contains(result.Warnings, warning => warning.Contains("not monotone", StringComparison.Ordinal));
    }

    [Fact]
    public void AMarketInOtherUnitsOrTheOtherWayRoundIsStillMonotone() =>
        Assert.Empty(
            Solve(
                Two + "player f; var x; recourse y in [0, x]; maximize 8760 * p * y - 2000 * x;market p: a - p == y"
            ).Warnings
        );

    [Theory]
    [InlineData(
        Two + "var x in [0, 9];var w in [0, 9];recourse y in [0, inf];constraint x + w + y >= a;minimize x + w + 3 * y",
        "other values of x, w"
    )]
    [InlineData(
        Two + "var x in [0, 2];recourse y in [0, 9];constraint x + y >= a;minimize cvar(x + 3 * y, tail = 0.4)",
        "gives no weight to 50% of the scenarios"
    )]
    public void WhatIsLeftOpenIsNamed(string model, string warning) =>
        Assert.Contains(Solve(model).Warnings, each => each.Contains(warning, StringComparison.Ordinal));

    [Fact]
    public void RegretCoversTheSecondStage()
    {
        // Each scenario has a worse minimum at y > 0, where a search from the start ends.
        var result = Solve(Two + "var x;recourse y in [-3, 3] start 2;minimize x^2 + (y^2 - a)^2 + 0.3 * y");

        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.All(result.Scenarios["y"], y => Assert.True(y < 0));
    }

    [Theory]
    [InlineData(
        "random d ~ discrete(k: 1 for k in 1..50000);var x in [0, 49999.5];recourse y in [0, x]"
            + ";constraint served: y >= d;minimize x + y",
        "served (scenario 50000)",
        "scenario 50000 has d = 50000"
    )]
    [InlineData(
        Two + "player f; var x in [0, 3]; recourse y in [0, x]; maximize p * y - x;market p: y >= a",
        "p (scenario 2)",
        "within the bounds of x"
    )]
    [InlineData(
        Two + "var x;constraint low: x >= a;constraint high: x <= a + 1;minimize x",
        "low (scenario 2), high (scenario 1)",
        "has a = 1"
    )]
    public void AnInfeasibleModelNamesAScenarioAndItsConstraints(string model, string constraints, string more)
    {
        var result = Solve(model);

        Assert.Equal(SolveStatus.Infeasible, result.Status);
        Assert.Contains(constraints, result.Message);
        Assert.Contains(more, result.Message);
    }

    [Fact]
    public void AnUnboundedModelDiverges() =>
        Assert.Equal(
            SolveStatus.Diverged,
            Solve(Two + "var x in [0, inf];recourse y in [0, a * x];maximize y - x").Status
        );

    [Theory]
    [InlineData(Bet + "var x in [0, 1];maximize cvar(r * x, tail = 0.5)", "3:10: this cvar is not convex for planner")]
    [InlineData(Bet + "var x;minimize cvar(r * x, 0.5)", "as in cvar(loss, tail = 0.1)")]
    [InlineData(Bet + "var x;minimize cvar(r * x, tail = 95)", "a share above 0 and at most 1")]
    [InlineData(Bet + "var x;minimize mean(x for i in 1..2)", "mean is over the scenarios")]
    [InlineData(Bet + "recourse y;constraint abs(y) >= r + 2;minimize y^2", "3:1: the constraint line3 has a kink")]
    [InlineData(
        Bet + "recourse y in [0, 1];minimize y * log(r)",
        "'log(r)' is undefined (NaN) for some of the random draws, such as r = -1"
    )]
    [InlineData("player f; var x; minimize x^2; market p: x >= 1", "write 'market' without indentation")]
    public void AMistakeIsNamed(string model, string message) =>
        Assert.Contains(message, Refusal(() => Solve(model)).Message);

    [Theory]
    [InlineData(Averse)]
    [InlineData(Two + "var x;recourse y in [-3, 3] start 2;minimize x^2 + (y^2 - a)^2 + 0.3 * y")]
    [InlineData("random d ~ normal(9, 1);var x;recourse y in [0, inf];constraint x + y >= d;minimize x + 900 * y")]
    public void AResumedRunRepeatsADirectOne(string model)
    {
        var checkpoints = new List<byte[]>();
        var options = new SolveOptions { Tolerance = model.Contains("normal") ? 0.01 : null };
        string direct = Timeless(Solve(model, options with { Checkpointing = SaveInto(checkpoints) }));

        ForAll(Gen.Int[0, checkpoints.Count - 1], 20, k =>
            Assert.Equal(
                direct,
                Timeless(Solve(model, options with { Checkpointing = new() { Resume = checkpoints[k] } }))
            )
        );
    }

    [Fact]
    public void ThreadsChangeNoBit()
    {
        var problem = new MadeUpMarket(MarketKind.AverseTakers, 5, 3000).Staged();

        Assert.Equal(
            Timeless(Solver.Solve(problem, new() { Threads = 1 })),
            Timeless(Solver.Solve(problem, new() { Threads = 3 }))
        );
    }

    [Fact]
    public void SensitivitiesReachTheRecourseAndThePrices()
    {
        var slopes = Solve(Averse, new() { Sensitivities = ["fear"] }).Sensitivities["fear"];

        // x = 70 − 25·fear, all of which is used, and the mean price is 105 − x.
        Near(
            [-25, -25, 25],
            [slopes.Variables["x"].Value.Value, slopes.Recourse["y"].Value.Value, slopes.Prices["p"].Value.Value],
            1e-6
        );
    }

    [Fact]
    public void TheBuilderStatesTheSameMarket()
    {
        var model = new Model();
        var boom = model.Random(Distribution.Discrete([80, 100, 140], [1, 2, 1]));
        var price = model.Price("p");
        var player = model.Player("one");
        var built = player.Variable("x", lower: 0);
        var made = player.Recourse("y", 0, built);
        var profit = (price - 20) * made - 15 * built;
        player.Maximize(0.5 * Expr.Mean(profit) - 0.5 * Expr.Cvar(-profit, tail: 0.25));
        model.Market(price, made >= boom - price);

        var result = Solver.Solve(model.Compile());

        Near([57.5, 57.5, 47.5], result.ToArray([built, made, price]), 1e-8);
    }

    private static double LowerTail(double[] values, IReadOnlyList<double> probabilities, double tail)
    {
        double left = tail;
        double sum = 0;
        foreach (var (value, probability) in values.Zip(probabilities).Order())
        {
            sum += Math.Min(left, probability) * value;
            left -= Math.Min(left, probability);
        }

        return sum / tail;
    }
}
