using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Verification;

/// <summary>Results and messages claim only what is known.</summary>
public class ClaimTests
{
    private const string Portfolio =
        "random k ~ discrete(1: 1, 2: 1, 3: 1, 4: 1);var a in [0, 1];var b in [0, 1];constraint budget: a + b == 1;"
        + "let gain = a * (1 + 0.1 * k) + b * (1 + 0.2 * sin(3 * k));";

    private const string Shortage =
        "var stock in [0, inf];recourse short in [0, inf];constraint short >= demand - stock;";

    [Theory]
    [InlineData("var x;minimize (x - 1)^2", Optimality.Global)]
    [InlineData("var x;map x = x - 1", Optimality.Global)]
    [InlineData("var x in [-3, 3];minimize x^4 - 3 * x^2 + x", Optimality.Local)]
    [InlineData(
        "random d ~ uniform(0, 10);let demand = d;" + Shortage + "minimize stock + 3 * short",
        Optimality.Global
    )]
    [InlineData(
        "random d ~ discrete(1: 1, 2: 1);var x in [0, 3];recourse y in [0, 3];minimize sin(3 * x) + (y - d)^2",
        Optimality.Local
    )]
    [InlineData("var x;map x = x^2 + 1", null)]
    public void OptimalityIsGlobalOnlyWhereConvexityIsProved(string model, Optimality? optimality)
    {
        var result = Solve(model);
        Assert.Equal(optimality, result.Optimality);
        Assert.Equal(optimality, SolveResult.FromJson(result.ToJson()).Optimality);
    }

    [Theory]
    [InlineData("var x[1..40] in [-9, 9];minimize sum(x[i]^2 for i in 1..40)", "strongly monotone")]
    [InlineData("var x[1..40] in [-9, 9];minimize sum(x[i]^2 for i in 1..8) + sum(x[i] for i in 1..40)", "monotone")]
    [InlineData("var x[1..40] in [-9, 9];minimize sum((x[i] - x[i + 1])^2 for i in 1..39)", "monotone")]
    public void StrongMonotonicityNeedsCurvatureInEveryDirection(string model, string monotonicity)
    {
        var summary = Solver.Check(Compile(model));
        Assert.Equal(monotonicity, summary.Monotonicity);
        Assert.Equal(monotonicity == "monotone", summary.Constants["mu"] == 0);
    }

    [Theory]
    [InlineData("minimize sqrt(mean((gain - mean(gain))^2))")]
    [InlineData("minimize log(mean(exp(-gain)))")]
    public void AConvexPortfolioIsNotCalledNotMonotone(string objective)
    {
        var result = Solve(Portfolio + objective);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("monotone"));
    }

    [Theory]
    [InlineData("constraint risk: mean((gain - mean(gain))^2) <= 1e-9")]
    [InlineData("constraint risk: cvar(-gain, tail = 0.5) <= -2")]
    public void AConflictNamesOnlyWhatTheModelStates(string constraint)
    {
        var result = Solve(Portfolio + constraint + ";maximize gain");
        Assert.Equal(SolveStatus.Infeasible, result.Status);
        Assert.Contains("risk", result.Message);
        Assert.DoesNotMatch("a mean|a cvar", result.Message);
    }

    /// <summary>P(demand > q) = (10/q)^α must be 1/4, and the cost is then q·α/(α − 1).</summary>
    [Theory]
    [InlineData(1.2, false)]
    [InlineData(1.05, false)]
    [InlineData(4, true)]
    public void ACostOfRecourseWithNoVarianceGetsNoInterval(double alpha, bool hasInterval)
    {
        string law = FormattableString.Invariant($"random u ~ uniform(0, 1);let demand = 10 * u^(-1 / {alpha});");
        var result = Solve(law + Shortage + "minimize stock + 4 * short", new() { Tolerance = 0.02 });
        Near(10 * Math.Pow(4, 1 / alpha), result.Variables["stock"].Value, 0.03);
        Assert.NotNull(result.Variables["stock"].Low);
        Assert.True(result.Players["planner"].Objective.Value > result.Variables["stock"].Value);
        Assert.Equal(
            hasInterval,
            result.Players["planner"].Objective.Holds(10 * Math.Pow(4, 1 / alpha) * alpha / (alpha - 1))
        );
        Assert.Equal(hasInterval, result.Players["planner"].Objective.Low is not null);
        Assert.Equal(hasInterval, !result.Warnings.Any(warning => warning.Contains("variance looks infinite")));
    }

    [Fact]
    public void AFirstStageThatRestsOnSuchAMeanIsNotConverged()
    {
        var result = Solve(
            "random u ~ uniform(0, 1);let demand = 10 * u^(-1 / 1.1);" + Shortage + "minimize stock + 0.01 * short^2"
        );
        Assert.Equal(SolveStatus.Stopped, result.Status);
        Assert.Contains("variance looks infinite", result.Message);
    }
}
