using MathNet.Numerics.Distributions;
using Xunit;
using static Equilibria.Tests.Support.RowTables;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Estimation;

public class FitTests
{
    private const string Line = "param a = 0;param b = 0;param t = 0;var y;minimize (y - a - b * t)^2";
    private const string Monopoly =
        "param cost = 5;param level = 100;var q in [0, 30];maximize (level - q - cost) * q;report price = level - q";

    /// <summary>Anscombe's first data set, whose line is 3.0001 + 0.5001·t with r² = 0.6665.</summary>
    private static readonly double[][] Anscombe =
    [
        [10, 8.04],
        [8, 6.95],
        [13, 7.58],
        [9, 8.81],
        [11, 8.33],
        [14, 9.96],
        [6, 7.24],
        [4, 4.26],
        [12, 10.84],
        [7, 4.82],
        [5, 5.68],
    ];

    [Fact]
    public void ALineGetsLeastSquaresAndTheJackknifesInterval()
    {
        var fit = Fit(Line, Csv("t,y", Anscombe), "a b");
        Assert.Equal(SolveStatus.Converged, fit.Status);
        Near(
            [3.0001, 0.5001, 0.6665],
            [fit.Estimates["a"].Value, fit.Estimates["b"].Value, fit.Columns["y"].R2.Value],
            1e-4
        );

        double squares = Anscombe.Sum(left =>
            Math.Pow(SlopeOf([.. Anscombe.Where(row => row != left)]) - SlopeOf(Anscombe), 2)
        );
        Near(
            StudentT.InvCDF(0, 1, 10, 0.975) * Math.Sqrt(squares * 10 / 11),
            fit.Estimates["b"].High.Value - fit.Estimates["b"].Value,
            1e-8
        );
        Assert.InRange(fit.Columns["y"].HeldOutRmse.Value / fit.Columns["y"].Rmse, 1.05, 1.6);

        static double SlopeOf(double[][] rows) =>
            MathNet.Numerics.Fit.Line([.. rows.Select(row => row[0])], [.. rows.Select(row => row[1])]).B;
    }

    [Fact]
    public void ABoundHoldsAnEstimateAndSaysSo()
    {
        var fit = Fit(Line, Csv("t,y", Anscombe), "a b=:0.25");
        Near(
            [0.25, 0.25, 7.500909 - 0.25 * 9],
            [fit.Estimates["b"].Value, fit.Estimates["b"].High.Value, fit.Estimates["a"].Value],
            1e-6
        );
        Assert.Contains(fit.Warnings, warning => warning.StartsWith("a bound holds b", StringComparison.Ordinal));
    }

    /// <summary>
    /// Below 10 the second row pulls the estimate up, and above it the first pulls it down three times as hard.
    /// </summary>
    [Fact]
    public void AMinimumOnAKinkIsFound()
    {
        var fit = Fit(
            "param a = 3;param k = 0;param b = 0;var y in [b, inf];minimize (y - k * a)^2",
            "k,b,y\n3,30,29\n1,0,11\n",
            "a"
        );
        Assert.Equal(SolveStatus.Converged, fit.Status);
        Near(10, fit.Estimates["a"].Value, 5e-3);
    }

    [Fact]
    public void AStartAtWhichNothingIsProducedIsLeft()
    {
        var fit = Fit(Monopoly.Replace("cost = 5", "cost = 700"), "level,q\n40,10\n60,20\n100,30\n10,0\n", "cost");
        Near(20, fit.Estimates["cost"].Value, 1e-9);
    }

    [Fact]
    public void WhatTheDataCannotTellApartIsNamedAndHasNoInterval()
    {
        var fit = Fit(
            "param a = 1;param b = 1;param c = 1;param idle = 1;param t = 0;var y;minimize (y - a * b - c * t)^2",
            Csv("t,y", Anscombe),
            "a b c idle"
        );
        Assert.Contains("cannot identify a, b, idle:", Assert.Single(fit.Warnings));
        Assert.Equal([false, false, true, false], fit.Estimates.Values.Select(estimate => estimate.Low is not null));
        Near(3.0001, fit.Estimates["a"].Value * fit.Estimates["b"].Value, 1e-3);
    }

    [Fact]
    public void TheUnitOfAColumnChangesNoEstimateAndEmptyCellsAreSkipped()
    {
        var rows = Noisy(seed: 3, count: 40);
        rows[3][1] = double.NaN;
        rows[8][2] = double.NaN;
        var plain = Fit(Monopoly, Csv("level,q,price", rows), "cost").Estimates["cost"];
        var scaled = Fit(
            Monopoly.Replace("= level - q", "= 1e7 * (level - q)"),
            Csv("level,q,price", rows.Select(row => new[] { row[0], row[1], 1e7 * row[2] })),
            "cost"
        ).Estimates["cost"];
        Near([plain.Value, plain.High.Value], [scaled.Value, scaled.High.Value], 1e-8);
    }

    /// <summary>The quick form of the figure in docs/performance.md.</summary>
    [Fact]
    public void IntervalsHoldTheTruthThoughErrorsAreCorrelatedWithinRows()
    {
        int held = Enumerable
            .Range(0, 200)
            .Count(seed =>
                Fit(Monopoly, Csv("level,q,price", Noisy(seed, count: 40)), "cost", new() { Threads = 1 })
                    .Estimates["cost"]
                    .Holds(20)
            );
        Assert.InRange(held, 181, 198);
    }

    [Theory]
    [InlineData(
        "param a = 3;param t = 1;random d ~ uniform(0, a);var y;maximize t * min(y, d) - y",
        "t,y\n2,5\n4,7.5\n5,8\n10,9\n",
        5e-3
    )]
    [InlineData(
        "param a = 3;param t = 1;random d ~ discrete(0: a, 1: 1);var y;minimize (y - d * t)^2",
        "t,y\n11,1\n22,2\n",
        1e-6
    )]
    [InlineData(
        "param a = 3;param t = 1;random d ~ discrete(0: 1, 1: 1);var y in [0, inf];recourse z in [0, y];maximize (t * d - z) * z - a * y",
        "t,y\n40,10\n60,20\n",
        1e-6
    )]
    [InlineData("param a = 3;param t = 1;var y in [0, 99];maximize (y - a) * exp(-y / t)", "t,y\n2,12\n5,15\n", 1e-8)]
    public void ParametersOfLawsOfTwoStagesAndOfProblemsThatAreNotConvexAreFound(
        string model,
        string table,
        double accuracy
    )
    {
        var fit = Fit(model, table, "a");
        Assert.Equal(SolveStatus.Converged, fit.Status);
        Near(10, fit.Estimates["a"].Value, accuracy);
    }

    [Fact]
    public void ARowWithoutAnEquilibriumIsNoConvergedFit()
    {
        var fit = Fit(
            "param a = 1;param t = 0;var y in [0, 5];constraint y >= t;minimize (y - a)^2",
            "t,y\n0,2\n1,2\n9,2\n",
            "a"
        );
        Assert.Equal(SolveStatus.Stopped, fit.Status);
        Assert.Contains("1 of the 3 rows", fit.Message);
    }

    [Theory]
    [InlineData("t,y\n1,2\n", "bb", "there is no param 'bb' to estimate")]
    [InlineData("t,y\n1,2\n", "t", "a column of the data sets it")]
    [InlineData("t,y\n1,2\n", "a=3:1", "NAME=LOW:HIGH")]
    [InlineData("t,z\n1,2\n", "a", "no column is named as a variable")]
    [InlineData("t,y\n1,2\n2,high\n", "a", "rows.csv:3:2: column 'y'")]
    public void BadInputIsRefused(string table, string estimate, string message) =>
        Assert.Contains(message, Refusal(() => Fit(Line, table, estimate)).Message);

    [Fact]
    public void AResumedFitRepeatsADirectOneOnAnyThreads()
    {
        string table = Csv("level,q,price", Noisy(seed: 1, count: 600));
        var checkpoints = new List<byte[]>();
        string direct = Timeless(
            Fit(Monopoly, table, "cost", new() { Threads = 1, Checkpointing = SaveInto(checkpoints) }).ToJson()
        );
        Assert.NotEmpty(checkpoints);
        Assert.All(checkpoints, checkpoint => Assert.Equal(
                direct,
                Timeless(
                    Fit(
                            Monopoly,
                            table,
                            "cost",
                            new()
                            {
                                Threads = 3,
                                Checkpointing = new() { Resume = checkpoint },
                            }
                        )
                        .ToJson()
                )
            ));
    }

    /// <summary>At a cost of 20. One shock moves both what is sold and its price.</summary>
    private static double[][] Noisy(int seed, int count)
    {
        var random = new Random(seed);
        return Indices.Select(count, _ =>
        {
            double level = 25 + 70 * random.NextDouble();
            double sold = Math.Min(30, (level - 20) / 2);
            double shock = Normal.Sample(random, 0, 1);
            return new[] { level, sold + shock, level - sold - 0.9 * shock + Normal.Sample(random, 0, 0.2) };
        });
    }
}
