using System.Text.RegularExpressions;
using CsCheck;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Verification;

/// <summary>
/// Models with known answers, in which each ZERO becomes a number from 1e-17 to 1e-12. The answer may not change.
/// </summary>
public class RoundingErrorTests
{
    private static readonly Gen<double[]> Exponents = Gen.Double[-17, -12].Array[8];

    /// <summary>
    /// Solar at 50 a unit saves 70 × 1.5 up to 100 units, and 70 × 0.5 beyond: 5,000 + 3,500 + 7,000.
    /// </summary>
    private const string Solar =
        "param sun[1..3] = 1, 0.5, ZERO;var solar in [0, inf];var made[1..3] in [0, inf];var bought[1..3] in [0, inf];"
        + "constraint sky[t in 1..3]: made[t] <= sun[t] * solar + ZERO;constraint load[t in 1..3]: made[t] + bought[t] == 100;"
        + "minimize 50 * solar + sum(70 * bought[t] + ZERO * made[t] for t in 1..3);report answer = 50 * solar + sum(70 * bought[t] for t in 1..3)";

    /// <summary>The same with the hours as equally likely scenarios.</summary>
    private const string SolarInStages =
        "random sun ~ discrete(1: 1, 0.5: 1, ZERO: 1);var solar in [0, inf];recourse made in [0, inf];recourse bought in [0, inf];"
        + "constraint made <= sun * solar + ZERO;constraint made + bought == 100;minimize 50 * solar + 210 * bought;report answer = 50 * solar + 210 * bought";

    /// <summary>Both sell 3 by day; by night one cannot, and the other sells 4.5.</summary>
    private const string Duopoly =
        "player a; var x[1..2] in [0, inf]; constraint day: x[1] <= 10; constraint night: x[2] <= ZERO; maximize sum((9 - x[t] - y[t]) * x[t] for t in 1..2);"
        + "player b; var y[1..2] in [ZERO, inf]; maximize sum((9 - x[t] - y[t] + ZERO) * y[t] for t in 1..2);"
        + "report answer = x[1] + x[2] + y[1] + y[2]";

    /// <summary>
    /// Ten units go by the middle node at 1 + 1, as far as its arcs' capacity of 6 allows, and else at 5.
    /// </summary>
    private const string Flow =
        "var f[1..3] in [0, inf];constraint f[1] + f[3] == 10;constraint f[1] - f[2] + ZERO * f[3] == ZERO;constraint f[2] + ZERO * f[3] <= 6;"
        + "minimize f[1] + f[2] + 5 * f[3] + ZERO * f[1]^2;report answer = f[1] + f[2] + 5 * f[3]";

    /// <summary>The nearest point to (1, 2) with x = y is (1.5, 1.5).</summary>
    private const string Projection =
        "var x;var y;var z in [0, 1];constraint x - y + ZERO * z == ZERO;minimize (x - 1)^2 + (y - 2)^2 + (z + 1)^2 + ZERO * x * z;report answer = x + y + z";

    [Theory]
    [InlineData(Solar, 15_500)]
    [InlineData(SolarInStages, 15_500)]
    [InlineData(Duopoly, 10.5)]
    [InlineData(Flow, 32)]
    [InlineData(Projection, 3)]
    public void TheAnswerStays(string model, double answer)
    {
        Near(answer, Solve(model.Replace("ZERO", "0")).Reports["answer"].Value, 1e-9);
        ForAll(Exponents, count: 100, exponents =>
        {
            int next = 0;
            var result = Solve(Regex.Replace(model, "ZERO", _ => Invariant($"{Math.Pow(10, exponents[next++]):R}")));
            Assert.Equal(SolveStatus.Converged, result.Status);
            Near(answer, result.Reports["answer"].Value, 1e-6);
        });
    }

    /// <summary>
    /// Costs of a million and more look like a big M beside a small one, until the solver finds that they bind.
    /// </summary>
    [Theory]
    [InlineData("var")]
    [InlineData("recourse")]
    public void APenaltyThatLooksLikeABigMMayBind(string stage)
    {
        var result = Solve(
            $"random d ~ discrete(5: 1);var x in [0, 2];{stage} short in [0, inf];{stage} y in [0, inf];constraint y <= x;"
                + $"constraint y + short >= {(stage == "var" ? "5" : "d")};minimize 1e-3 * x + 1e13 * short"
        );

        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(3e13, result.Players["planner"].Objective.Value, 1e-12);
    }
}
