using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Tests.Support;
using Equilibria.Verification;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Verification;

/// <summary>
/// The verifier alone, on points that are worked out by hand: the variables and then the multipliers.
/// </summary>
public class VerifierTests
{
    /// <summary>
    /// The solution is (2, 6), with the multipliers 0, 1.5 and 1 (Hillier and Lieberman's Wyndor Glass).
    /// </summary>
    private const string Wyndor =
        "var x in [0, inf];var y in [0, inf];maximize 3 * x + 5 * y;"
        + "constraint one: x <= 4;constraint two: 2 * y <= 12;constraint three: 3 * x + 2 * y <= 18";

    /// <summary>The solution is (3, 3).</summary>
    private const string Cournot = "player f[i in 1..2]; var q[i] in [0, inf]; maximize (10 - q[1] - q[2] - 1) * q[i]";

    private const string Newsvendor =
        "random d ~ discrete(10: 1, 20: 1, 30: 1);var stock in [0, inf];recourse short in [0, inf];"
        + "constraint cover: short >= d - stock;minimize stock + 2 * short";

    [Theory]
    [InlineData(Wyndor, new[] { 2, 6, 0, 1.5, 1 })]
    [InlineData(Cournot, new[] { 3.0, 3 })]
    [InlineData("var x in [0, inf];var y in [0, inf];map x = y - 2;map y = 1 - x", new[] { 1.0, 2 })]
    [InlineData("var x;minimize x^2", new[] { 0.0 })]
    [InlineData("var x;minimize (x - 3)^4", new[] { 3.0 })]
    public void ASolutionIsAccepted(string model, double[] point) => Assert.Null(Verify(model, point).Message);

    [Theory]
    [InlineData(Wyndor, new[] { 2.001, 6, 0, 1.5, 1 }, "the constraint three is not met")]
    [InlineData(Wyndor, new[] { 1.999, 6, 0, 1.5, 1 }, "the constraint three is off")]
    [InlineData(Wyndor, new[] { 2, 6, 0, 1.501, 1 }, "condition of y")]
    [InlineData(Cournot, new[] { 3.000001, 3 }, "condition of q[1]")]
    [InlineData(Cournot, new[] { 2.25, 2.25 }, "condition of q[1]")]
    [InlineData(Cournot, new[] { double.NaN, 3 }, "condition of q[1]")]
    public void APerturbedPointIsRefused(string model, double[] point, string complaint) =>
        AssertRefused(Verify(model, point), complaint);

    /// <summary>At the vertex (4, 3) the gradient is balanced only by a negative multiplier.</summary>
    [Theory]
    [InlineData(new[] { 4, 3, -4.5, 0, 2.5 })]
    [InlineData(new[] { 4, 3, 0, 0, 2.5 })]
    [InlineData(new[] { 4, 3, 0, 1.5, 1 })]
    [InlineData(new[] { 0, 6, 0, 2.5, 0 })]
    [InlineData(new[] { 0.0, 0, 0, 0, 0 })]
    public void AWrongActiveSetIsRefused(double[] point) => AssertRefused(Verify(Wyndor, point), "condition of");

    /// <summary>
    /// The two multipliers cancel, and would make any error in the rows of x and y look small beside them.
    /// </summary>
    [Theory]
    [InlineData(1e9)]
    [InlineData(4e17)]
    [InlineData(1e100)]
    public void HugeMultipliersHideNoRegret(double multiplier) =>
        AssertRefused(
            Verify(
                "var x in [0, 9];var y in [0, 9];minimize x + 2 * y;constraint x + y <= 5;constraint x + y >= 5",
                [1, 4, multiplier, multiplier + 1.5]
            ),
            "duality gap"
        );

    /// <summary>Revenue and cost are both 8,800 here, and any scale is as good.</summary>
    [Fact]
    public void AProfitOfZeroIsAccepted()
    {
        const string Firm = "var k in [1, inf];var l in [1, inf];maximize 4 * sqrt(k * l) - k - 4 * l";
        var verdict = Verify(Firm, [4400, 1100], isConvex: false);
        Assert.Equal(SolveStatus.Converged, verdict.Status);
        Assert.Equal(Optimality.Local, verdict.Optimality);
        AssertRefused(Verify(Firm, [4400, 1101], isConvex: false), "condition of");
    }

    [Theory]
    [InlineData(1e-12, 1)]
    [InlineData(1e12, 1)]
    [InlineData(1, 1e-30)]
    [InlineData(1, 1e30)]
    [InlineData(1e-9, 1e15)]
    [InlineData(1e9, 1e-15)]
    public void UnitsChangeNoVerdict(double unit, double money)
    {
        string model =
            Invariant($"var x in [0, inf];var y in [0, inf];maximize {money} * (3 * x + 5 * y);")
            + Invariant(
                $"constraint x <= {4 * unit};constraint 2 * y <= {12 * unit};constraint 3 * x + 2 * y <= {18 * unit}"
            );
        Assert.Null(Verify(model, [2 * unit, 6 * unit, 0, 1.5 * money, money]).Message);
        Assert.NotNull(Verify(model, [1.999 * unit, 6 * unit, 0, 1.5 * money, money]).Refusal);
        Assert.NotNull(Verify(model, [4 * unit, 3 * unit, 0, 0, 2.5 * money]).Refusal);
    }

    [Theory]
    [InlineData("var x;map x = exp(-x)", 800)]
    [InlineData("var x in [1, inf];map x = 1 / x - (x - 1) / x^2", 1e17)]
    public void ARowThatIsZeroOnlyByRoundingIsRefused(string model, double x) =>
        AssertRefused(Verify(model, [x]), "underflow or cancellation");

    [Fact]
    public void AStationaryPointThatIsNoBestResponseIsRefused()
    {
        var verdict = Verify("var x in [-1, 2];minimize -x^2", [-1], isConvex: false);
        AssertRefused(verdict, "not an equilibrium");
        Near(2, verdict.BetterResponses[0], 1e-6);
    }

    [Fact]
    public void NothingIsConvergedWithoutASolution()
    {
        var run = new Run(Compile(Cournot), new());
        Assert.Equal(SolveStatus.Stopped, Verifier.Verify(run, new() { Error = new(0, ""), IsConvex = true }).Status);
    }

    /// <summary>
    /// The stock is the median demand. Its row is 1 − mean(λ), so the scenario on the kink has λ = 1.
    /// </summary>
    [Theory]
    [InlineData(20, new[] { 0.0, 0, 10 }, new[] { 0.0, 1, 2 }, null)]
    [InlineData(20, new[] { 0.0, 0, 9 }, new[] { 0.0, 1, 2 }, "the constraint cover (scenario 3) is not met")]
    [InlineData(25, new[] { 0.0, 0, 5 }, new[] { 0.0, 0, 2 }, "condition of stock")]
    [InlineData(25, new[] { 0.0, 0, 5 }, new[] { 0.0, 1, 2 }, "cover (scenario 2)")]
    public void TwoStagesPassTheSameChecks(double stock, double[] shortfalls, double[] multipliers, string complaint)
    {
        var run = new Run(Compile(Newsvendor), new());
        var scenarios = Scenarios.Of(run.Problem.Model, run.Problem.UsedSources, run.Scenarios);
        var recourse = new LaneTable(3, 2);
        for (int row = 0; row < 3; row++)
        {
            recourse.WriteRow(row, [shortfalls[row], multipliers[row]]);
        }

        recourse.Pad();
        var point = new TwoStagePoint(run, new(scenarios, [stock], recourse));
        var verdict = Verifier.Verify(run, new() { Solution = point, IsConvex = true });
        Assert.Equal(complaint is null, verdict.Status == SolveStatus.Converged);
        Assert.Contains(complaint ?? "", verdict.Message ?? "");
    }

    /// <summary>Results compare with the status, and everything else asks whether it is an answer.</summary>
    [Fact]
    public void NothingElseNamesConverged() =>
        Assert.Equal(
            ["Results.cs", "SolveStatus.cs", "Verifier.cs"],
            Directory
                .GetFiles(Repository.File("src"), "*.cs", SearchOption.AllDirectories)
                .Where(path => File.ReadAllText(path).Contains("SolveStatus.Converged"))
                .Select(Path.GetFileName)
                .Order()
        );

    private static Verdict Verify(string model, double[] point, bool isConvex = true)
    {
        var run = new Run(Compile(model), new());
        var solution = new OneStagePoint(run, point, run.Scenarios, []);
        return Verifier.Verify(
            run,
            new()
            {
                Solution = solution,
                IsConvex = isConvex,
                SearchesResponses = !isConvex,
            }
        );
    }

    private static void AssertRefused(Verdict verdict, string complaint)
    {
        Assert.Equal(SolveStatus.Stopped, verdict.Status);
        Assert.Contains(complaint, verdict.Message);
    }
}
