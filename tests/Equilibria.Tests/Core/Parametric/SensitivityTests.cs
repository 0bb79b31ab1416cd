using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Parametric;

public class SensitivityTests
{
    private const string Duopoly =
        "param cost = 10; param cap = 50; param slope = 1; let price = 100 - slope * (a + b)"
        + ";player one; var a in [0, inf]; maximize (price - cost) * a"
        + ";player two; var b in [0, 0.4 * cap]; maximize (price - 16) * b"
        + ";constraint permits: a + b <= cap;report p = price";

    private static readonly SolveOptions ByP = new() { Sensitivities = ["p"] };

    [Theory]
    [InlineData("cost", 10)]
    [InlineData("cap", 50)]
    [InlineData("slope", 1)]
    public void EveryFigureHasTheSlopeThatSolvingAgainGives(string name, double value)
    {
        string text = Duopoly.Replace("; param", "\nparam").Replace("; let", "\nlet").Replace(';', '\n');
        var slopes = Solver.Solve(Model.Parse(text).Compile(), new() { Sensitivities = [name] }).Sensitivities[name];
        double[] found =
        [
            .. new[] { slopes.Variables, slopes.Multipliers, slopes.Objectives, slopes.Reports }
                .SelectMany(section => section.Values)
                .Select(slope => slope.Value.Value),
        ];

        Near(FiguresAt(value + 1e-4).Zip(FiguresAt(value - 1e-4), (up, down) => (up - down) / 2e-4), found, 1e-6);

        IEnumerable<double> FiguresAt(double at)
        {
            var result = Solver.Solve(Model.Parse(text, new Dictionary<string, double> { [name] = at }).Compile());
            return result
                .Variables.Values.Concat(result.Multipliers.Values)
                .Concat(result.Players.Values.Select(player => player.Objective))
                .Concat(result.Reports.Values)
                .Select(estimate => estimate.Value);
        }
    }

    /// <summary>x = log(p·c)/2, so no difference quotient would have these last digits.</summary>
    [Fact]
    public void DerivativesAreExactAndReachEntriesAndWhatTheyDefine()
    {
        var model = Model.Parse(
            "set K = a, b\nparam c[K] = 3, 7\nparam p = 2\nparam both = p * c[b]\nvar x\nminimize exp(2 * x) / 2 - both * x",
            new Dictionary<string, double> { ["c[ b ]"] = 5 }
        );
        var slopes = Solver.Solve(model.Compile(), new() { Sensitivities = ["c", "p", "both"] }).Sensitivities;
        Assert.Equal(["c[a]", "c[b]", "p", "both"], slopes.Keys);
        Near([0, 0.1, 0.25, 0.05], slopes.Values.Select(by => by.Variables["x"].Value.Value), 1e-12);
    }

    [Fact]
    public void AnEntryThatDoesNotExistIsNamed() =>
        Assert.Contains(
            "did you mean 'c[gas]'",
            Refusal(() =>
                Model.Parse(
                    "set K = coal, gas\nparam c[K] = 3, 7\nvar x\nmap x = x - c[gas]",
                    new Dictionary<string, double> { ["c[gaz]"] = 5 }
                )
            ).Message
        );

    [Theory]
    [InlineData("param p = 2;var x;minimize exp(x) - p * x", 0.5, 0.5)]
    [InlineData("param p = 0;var x;minimize (x - p^2)^2", 0, 0)]
    [InlineData("param p = 0;var x in [0, inf];minimize (x - p)^2", 0, 1)]
    [InlineData("param p = 3;var x in [0, p];minimize (x - 3)^2", 1, 0)]
    [InlineData("param p = 2;var x;minimize (x - 1)^2 + p * abs(x)", -0.5, 0)]
    [InlineData("param p = 0;var x;minimize (x - 1)^2 + p * abs(x)", -0.5, -0.5)]
    [InlineData("param p = 1;var x;minimize (x - max(p, 1))^2", 0, 1)]
    [InlineData("param p = 0;var x;minimize (x - 1e-6 * p - 1)^2", 1e-6, 1e-6)]
    [InlineData("param p = 0;var x;minimize (x - exp(1e5 * p))^2", 1e5, 1e5)]
    [InlineData("param p = 2e-9;var x;minimize (x - 3 * p)^2", 3, 3)]
    [InlineData("param p = 0.3;random d ~ discrete(10: p, 20: 1 - p);var x;minimize (x - d)^2", -10, -10)]
    [InlineData("param p = 5;random d ~ discrete(p: 1, 9: 1);var x;minimize x + 1.5 * max(d - x, 0)", 1, 1)]
    public void BothSidesAreAsInClosedForm(string model, double below, double above)
    {
        var slope = Solve(model, ByP).Sensitivities["p"].Variables["x"];
        double unit = Math.Max(Math.Abs(below), Math.Abs(above)) is > 0 and var size ? size : 1;

        Near([below / unit, above / unit], [slope.Below.Value / unit, slope.Above.Value / unit], 1e-3);
        Assert.Equal(below == above, slope.Value is not null);
    }

    [Theory]
    [InlineData("param p = 100;random d ~ uniform(0, p);var x;maximize 10 * min(x, d) - 3 * x", 0.7)]
    [InlineData("param p = 3;random d ~ uniform(0, 100);var x;maximize 10 * min(x, d) - p * x", -10)]
    [InlineData("param p = 2;random d ~ normal(0, p);var x;minimize x + 1000 * max(d - x, 0)", 3.0902)]
    [InlineData("param p = 0.5;random d ~ lognormal(0, p);var x;minimize (x - d)^2", 0.5666)]
    [InlineData("param p = 0;random d ~ uniform(0, 4);var x;minimize (x - 1)^2 + p * max(d - x, 0)", 0.375)]
    public void ASampledSlopeIsWithinAFewPerCent(string model, double expected) =>
        Near(1, Solve(model, ByP).Sensitivities["p"].Variables["x"].Value.Value / expected, 0.02);

    [Fact]
    public void WhatIsNotUniqueHasNoSlopeButTheObjectiveHasBoth()
    {
        var result = Solve(
            "param p = 1;var x in [0, 1];var y in [0, 1];minimize p * x + y;constraint c: x + y >= 1",
            ByP
        );
        var slopes = result.Sensitivities["p"];

        Assert.Equal(default, slopes.Variables["x"]);
        Near([1, 0], [slopes.Objectives["planner"].Below.Value, slopes.Objectives["planner"].Above.Value], 1e-6);
        Assert.Contains(result.Warnings, warning =>
            warning.StartsWith("no derivatives are given for what is not unique: x", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("param p = 1;var x;minimize (x - floor(p))^2", "just below p = 1 there is a jump")]
    [InlineData("param p = 0;var x;minimize (x - sqrt(abs(p)))^2", "or an infinite derivative, in x")]
    [InlineData("param p = 1;var x in [1, 2];minimize x;constraint c: x <= p", "no derivatives just below p = 1")]
    [InlineData("param p = 2;var x;minimize sum((x - i)^2 for i in 1..p)", "a range needs whole numbers")]
    public void ASideWithoutASlopeIsNamed(string model, string warning)
    {
        var result = Solve(model, ByP);

        Assert.Null(result.Sensitivities["p"].Variables["x"].Below);
        Assert.Contains(result.Warnings, each => each.Contains(warning, StringComparison.Ordinal));
    }

    [Fact]
    public void AskingChangesNoOtherFigure()
    {
        const string Model = "param p = 3;random d ~ normal(50, 9);var x;maximize 10 * min(x, d) - p * x";
        var asked = Solve(Model, ByP);

        Assert.Equal(
            Timeless(Solve(Model)),
            Timeless(asked with { Sensitivities = new Dictionary<string, Sensitivity>() })
        );
        Assert.Equal(Timeless(asked), Timeless(Solve(Model, ByP with { Threads = 1 })));
        Assert.Equal(asked.ToJson(), SolveResult.FromJson(asked.ToJson()).ToJson());
    }

    [Fact]
    public void AProblemMadeInCodeGetsSlopesFromItsFunction()
    {
        var result = Solver.Sensitivity("m", 4, m => Problem.Affine([m], [-8], FeasibleSet.Box([0], [9])));

        Near(-0.5, result.Sensitivities["m"].Variables["x[1]"].Value.Value, 1e-6);
    }

    [Fact]
    public void AnotherMethodsPointGetsSlopesToo()
    {
        var options = Method("rsa", samples: 2000) with { Sensitivities = ["p"] };
        var result = Solve("param p = 4;random d ~ normal(p, 1);var x in [0, 9];minimize (x - 2 * d)^2", options);

        Near(2, result.Sensitivities["p"].Variables["x"].Value.Value, 1e-4);
    }

    [Fact]
    public void AnUnknownNameIsRefusedWithTheKnownOnes() =>
        Assert.Contains("it has q", Refusal(() => Solve("param q = 1;var x;minimize (x - q)^2", ByP)).Message);
}
