using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class NonConvexConstraintTests
{
    private const string Floor = "var x in [0, inf];var y in [0, inf];constraint x * y >= 4;";

    /// <summary>
    /// The second to the fourth are problems 71, 39 and 78 of Hock and Schittkowski (1981). The last is Thomson's
    /// problem, whose optimum for twelve charges is the icosahedron.
    /// </summary>
    [Theory]
    [InlineData(Floor + "minimize x + 4 * y", 8)]
    [InlineData(
        "var x[1..4] in [1, 5];minimize x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3];constraint x[1] * x[2] * x[3] * x[4] >= 25;"
            + "constraint sum(x[i]^2 for i in 1..4) == 40",
        17.0140173
    )]
    [InlineData(
        "var x[1..4] start 2;minimize -x[1];constraint x[2] == x[1]^3 + x[3]^2;constraint x[1]^2 == x[2] + x[4]^2",
        -1
    )]
    [InlineData(
        "var a start -2;var b start 1.5;var c start 2;var d start -1;var e start -1;minimize a * b * c * d * e;"
            + "constraint a^2 + b^2 + c^2 + d^2 + e^2 == 10;constraint b * c == 5 * d * e;constraint a^3 + b^3 == -1",
        -2.91970041
    )]
    [InlineData(
        "set I = 1..12;var x[I];var y[I];var z[I];constraint s[i in I]: x[i]^2 + y[i]^2 + z[i]^2 == 1;"
            + "minimize sum(1 / sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2) for i in I for j in I if i < j)",
        49.165253058
    )]
    public void PublishedOptimaAreFoundAndCalledLocal(string model, double optimum)
    {
        var result = Solve(model);

        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.Equal(Optimality.Local, result.Optimality);
        Assert.Contains(result.Warnings, warning => warning.Contains("is not convex, so the search is local"));
        Near(optimum, result.Players["planner"].Objective.Value, 1e-7);
    }

    /// <summary>Every axis is a stationary point, and only the one of least weight is a minimum.</summary>
    [Fact]
    public void ASaddlePointIsNoAnswer()
    {
        var result = Solve(
            "var x[1..100];constraint sum(x[i]^2 for i in 1..100) == 1;minimize sum((2 + sin(i)) * x[i]^2 for i in 1..100)"
        );

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(2 + Math.Sin(11), result.Players["planner"].Objective.Value, 1e-8);
    }

    /// <summary>Unit costs are 2 and 2√2, so this is Cournot's duopoly.</summary>
    [Fact]
    public void FirmsMayHaveProductionFunctions()
    {
        var result = Solve(
            "player firm[f in 1..2]; var k[f] in [0, inf]; var l[f] in [0, inf]; var q[f] in [0, inf];"
                + " maximize (20 - q[1] - q[2]) * q[f] - k[f] - f * l[f]; constraint q[f] == k[f]^0.5 * l[f]^0.5"
        );

        Near((20 - 4 + 2 * Math.Sqrt(2)) / 3, result.Variables["q[1]"].Value, 1e-7);
    }

    /// <summary>With l = d/k the cost is k + 2·E[d]/k.</summary>
    [Fact]
    public void RecourseMayHaveAFloor()
    {
        var result = Solve(
            "random d ~ discrete(1: 1, 3: 1);var k in [0, inf];recourse l in [0, inf];constraint k * l >= d;minimize k + 2 * l"
        );

        Assert.Equal(Optimality.Local, result.Optimality);
        Near(2, result.Variables["k"].Value, 1e-7);
    }

    [Fact]
    public void AMapOverSuchASetIsLocalToo() =>
        Assert.Equal(Optimality.Local, Solve(Floor + "map x = 1;map y = 4").Optimality);

    [Theory]
    [InlineData("var x in [0, 1];var y in [0, 1];constraint x * y >= 4;minimize x")]
    [InlineData("var x;var y;constraint x^2 + y^2 == -1;minimize x")]
    [InlineData("var x;var y;constraint x * y == 1;constraint x + y <= 1;constraint x + y >= 2;minimize x")]
    [InlineData("var x;var y;constraint x^2 + x * y + y^2 <= 1;constraint x + y >= 5;minimize x")]
    public void InfeasibleHasAProof(string model) => Assert.Equal(SolveStatus.Infeasible, Solve(model).Status);

    /// <summary>Each starts at a local minimum of its violation, which is not zero.</summary>
    [Theory]
    [InlineData("var x in [-3, 10] start -1;constraint x^3 - 3 * x >= 20;minimize x")]
    [InlineData("var x start 0.25;var y start 0.25;constraint x * y >= 1;constraint x + y <= 0.5;minimize x^2 + y^2")]
    public void ALocalSearchProvesNoInfeasibility(string model) =>
        Assert.Equal(SolveStatus.Converged, Solve(model).Status);

    [Fact]
    public void AProjectionMethodRefusesIt() =>
        Assert.Contains("not convex", Refusal(() => Solve(Floor + "minimize x + y", Method("rsa"))).Message);
}
