using System.Globalization;
using Equilibria.Tests.Support;
using Microsoft.ML;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Api;

/// <summary>Core as a C# program uses it.</summary>
public class LibraryTests
{
    private const string Dispatch = """
        table plants = "absent.csv"
        param load = 1
        param subsidy[plants] = 0, 0
        var made[p in plants] in [0, plants.most[p]]
        constraint sum(made[p] for p in plants) == load
        minimize sum((plants.cost[p] - subsidy[p]) * made[p] for p in plants)
        """;

    [Fact]
    public void IndexedVariablesAreReadBackByThemselves()
    {
        var model = new Model();
        Expr[] x = model.Variables("x", 3, lower: 0);
        var y = model.VariablesOver("y", [("New York", 1), ("Rome", 2)]);
        model.Minimize(
            Expr.Sum(x, each => each * each)
                - Expr.Dot([2.0, -4, 6], x)
                + Expr.Sum(y, each => Expr.Pow(each.Value - each.Key.Item2, 2))
        );
        var result = Solver.Solve(model.Compile());
        Near([1, 0, 3], result.ToArray(x), 1e-9);
        Near([1, 0, 3, 1, 2], result.ToArray(), 1e-9);
        Assert.Equal(result.Variables["y[New_York,1]"], result[y[("New York", 1)]]);
        Assert.Throws<ArgumentException>(() => result[x[0] + 1]);
    }

    [Fact]
    public void ConditionsAndLawsAreBuiltInCode()
    {
        var model = new Model();
        var die = model.Random(Distribution.Discrete([1, 2, 3, 4], [1, 1, 1, 1]));
        Expr[] z = model.MultivariateNormal(
            [0, 0],
            new[,]
            {
                { 1, 0.5 },
                { 0.5, 1 },
            }
        );
        var x = model.Variable("x");
        model.Minimize(Expr.Pow(x - Expr.If(die > 1 & !Condition.Equal(die, 3), die, 0) - z[0] * z[1], 2));
        Near(2, Solver.Solve(model.Compile())[x].Value, 3e-3);
    }

    [Fact]
    public void ATableAndParametersComeFromMemory()
    {
        string[] names = ["coal", "gas"];
        double[] costs = [10, 12.5];
        int[] capacities = [3, 4];
        var inputs = new ModelInputs().Table("plants", ("name", names), ("cost", costs), ("most", capacities));
        Near([3, 2], Made(inputs.Set("load", 5)), 1e-9);
        Near([1, 4], Made(inputs.Set("subsidy", [0, 3])), 1e-9);
        Near([3, 2], Made(inputs.Set("subsidy", new Dictionary<string, double> { ["gas"] = 3, ["coal"] = 1 })), 1e-9);
        Assert.Contains("has 2 entries", Refusal(() => Made(inputs.Set("subsidy", [1.0]))).Cause);
        Assert.Contains("no indexed param 'tax'", Refusal(() => Made(inputs.Set("tax", [1.0]))).Cause);
    }

    [Fact]
    public void ATableComesFromADataView()
    {
        Plant[] plants = [new("coal", 10, 0.25f), new("gas", 12, 4)];
        var view = new MLContext().Data.LoadFromEnumerable(plants);
        Near([0.25, 0.75], Made(new ModelInputs().Table("plants", view)), 1e-9);
    }

    [Fact]
    public void ASweepFollowsItsValues()
    {
        var results = Solver.Sweep([1, 4, 9], a =>
            new ModelInputs().Set("a", a).Parse("param a = 0\nvar x in [0, inf]\nmap x = x^2 - a").Compile()
        );
        Near([1, 2, 3], results.Select(result => result.ToArray()[0]), 1e-9);
    }

    [Fact]
    public void CheckDescribesAProblem()
    {
        var summary = Solver.Check(Repository.Problem("duopoly"));
        Assert.Equal(("game", 2, 1), (summary.Kind, summary.Players, summary.SharedConstraints));
        Assert.Equal("strongly monotone", summary.Monotonicity);
    }

    [Fact]
    public async Task ACancelledAsyncSolveReturnsItsBestPoint()
    {
        using var source = new CancellationTokenSource(TimeSpan.FromSeconds(0.1));
        var options = new SolveOptions
        {
            Tolerance = 1e-9,
            TimeLimit = Timeout.InfiniteTimeSpan,
            Method = "AUTO",
        };
        var result = await Solver.SolveAsync(Repository.Problem("utility"), options, source.Token);
        Assert.Equal((SolveStatus.Stopped, "auto"), (result.Status, result.Method));
    }

    [Fact]
    public void AResultIsReadBackFromItsJson()
    {
        string json = Solver.Solve(Repository.Problem("duopoly")).ToJson();
        Assert.Equal(json, SolveResult.FromJson(json).ToJson());
        Assert.All(["", "[]", "{}", json[..^20]], text => Refusal(() => SolveResult.FromJson(text)));
    }

    [Fact]
    public void AStartThatNamesNothingIsWarnedOf()
    {
        var options = new SolveOptions { Start = new Dictionary<string, double> { ["stok"] = 1 } };
        Assert.Contains("stok", Assert.Single(Solve("var stock;minimize stock^2", options).Warnings));
    }

    [Fact]
    public void ThingsReadAsText()
    {
        var model = new Model();
        Expr[] x = model.Variables("x", 2);
        Assert.Equal("(x[1] - (1 + x[2]))^2 / exp(x[1])", (Expr.Pow(x[0] - (x[1] + 1), 2) / Expr.Exp(x[0])).ToString());
        Assert.Equal("x[1] - 3 <= 0", (x[0] <= 3).ToString());
        Assert.Equal("1.50 (1.25 .. 1.75)", new Estimate(1.5, 1.25, 1.75).ToString("F2", CultureInfo.InvariantCulture));
        Assert.Equal("converged\nx = 2\nplanner = 1", Solve("var x;minimize (x - 2)^2 + 1").ToString());
    }

    private static double[] Made(ModelInputs inputs) => Solver.Solve(inputs.Parse(Dispatch).Compile()).ToArray();

    private sealed record Plant(string Name, int Cost, float Most);
}
