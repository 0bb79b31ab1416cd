using Equilibria.Kkt;
using Equilibria.Problems;
using Equilibria.Verification.Certificates;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Verification;

/// <summary>Models on which a solver that judges by thresholds says something false.</summary>
public class StatusTests
{
    private const string NotUnique = "solution is not unique";

    [Theory]
    [InlineData("var q in [0, inf];minimize q + 1000 * max(70 - q, 0)", 70)]
    [InlineData("var x;minimize (x - 5)^2 + 1e12 * max(x - 2, 0)", 2)]
    [InlineData("var x;var y;minimize (x - 5)^2 + y^2 + 1e12 * (x + y - 1)^2", 3)]
    [InlineData("var x in [0, inf];minimize exp(1e6 * x) - 2e6 * x", 0.6931471805599453e-6)]
    [InlineData("var x in [0, inf];maximize 1e12 * log(x) - x", 1e12)]
    [InlineData("var x;minimize (x - 3)^4", 3)]
    [InlineData("var x;minimize max(x - 1, 0)^2 + max(1 - x, 0)^2", 1)]
    [InlineData("var x;minimize 0 * x;constraint x <= 2;constraint x >= 2", 2)]
    [InlineData("var x in [0, inf];map x = (x - 1)^2 - 1.01", 2.004987562112089)]
    [InlineData("var x in [0, inf];var y in [0, inf];maximize min(x, 2 * y) - 0.1 * x;constraint x + y <= 9", 6)]
    [InlineData(
        "player f[i in 1..2]; var p[i] in [0, inf];" + " maximize (p[i] - 1) * exp(-p[i]) / (exp(-p[1]) + exp(-p[2]))",
        3
    )]
    public void TheOneSolutionIsFound(string model, double first)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(1, result.Point()[0] / first, 1e-6);
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains(NotUnique));
    }

    [Theory]
    [InlineData("var x in [0, 4];var y in [0, 4];maximize x + y;constraint x + y <= 5")]
    [InlineData("var x;minimize max(abs(x) - 1, 0)^2")]
    [InlineData("var x in [0.1, 9];var y in [0.1, 9];minimize (x * y - 2)^2")]
    [InlineData("player p[i in 1..2]; var e[i] in [0, 5]; maximize 2 * min(e[1], e[2]) - e[i]")]
    public void OtherSolutionsAreWarnedOf(string model)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.Contains(result.Warnings, warning => warning.Contains(NotUnique));
    }

    [Theory]
    [InlineData("var x in [0, inf];minimize 1 / (1 + x)")]
    [InlineData("var x;map x = exp(-x^2)")]
    [InlineData("var x;map x = x^2 + 1e-3")]
    [InlineData("player p[i in 1..2]; var e[i] in [0, inf]; maximize e[i] / (e[1] + e[2])")]
    public void WhatHasNoSolutionIsNotConverged(string model) =>
        Assert.NotEqual(SolveStatus.Converged, Solve(model).Status);

    /// <summary>While nothing flows, the price is pushed up for ever. But a flow of 1e4 would stop it.</summary>
    [Fact]
    public void ARayThatOtherVariablesCanTurnIsNoEvidence()
    {
        var problem = Compile(
            "var flow in [0, inf];var price in [0, inf];map flow = 1 + flow^4 - price;map price = flow - 1e4"
        );
        var run = new Run(problem, new SolveOptions(), default);
        Assert.Null(UnboundedRay.Towards(run, new KktSystem(problem, run.Pool), feasible: [1, 1], far: [1, 1e9]));
    }

    [Fact]
    public void AConstraintNeedOnlyBeConvexForItsOwner()
    {
        // The budget p·x ≤ 12 is not convex in p and x together. The seller's price is 3, so the buyer can afford 4.
        var result = Solve(
            "player buyer; var x in [0, inf]; maximize log(1 + x); constraint p * x <= 12;"
                + "player seller; var p in [1, 9]; minimize (p - 3)^2"
        );
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near([4, 3], result.Point(), 1e-8);
    }

    [Fact]
    public void AConstraintThatIsNotConvexForItsOwnerMakesTheAnswerLocal()
    {
        var result = Solve(
            "player a; var x in [-3, 3]; minimize x^2; constraint x^2 >= y;player b; var y in [1, 2]; minimize y"
        );

        Assert.Equal(Optimality.Local, result.Optimality);
        Near(1, Math.Abs(result.Variables["x"].Value), 1e-9);
    }
}
