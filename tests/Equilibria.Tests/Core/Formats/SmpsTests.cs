using CsCheck;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Formats;

public sealed class SmpsTests : IDisposable
{
    /// <summary>A newsvendor buys at 1 and sells at 4, so it orders the demand's quantile at 3/4.</summary>
    private const string Core = """
NAME NEWS
ROWS
 N cost
 L purse
 L stock
 L demand
COLUMNS
 order cost 1 purse 1
 order stock -1
 sold cost -4 stock 1
 sold demand 1
RHS
 rhs purse 1000 demand 50
ENDATA
""";

    private const string Time = "TIME NEWS\nPERIODS\n order purse one\n sold stock two\nENDATA\n";

    private const string TwoDemands = "INDEP DISCRETE; rhs demand 40 two 0.5; rhs demand 90 two 0.5";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TheFarmerHasItsPublishedOptimum()
    {
        var result = Solver.Solve(Model.Load(Repository.File("examples/farmer.cor")).Compile());
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(170, result.Variables["AWHEAT"].Value, 1e-8);
        Near(-108_390, result.Find("planner").Value, 1e-8);
    }

    [Theory]
    [InlineData(TwoDemands, 90)]
    [InlineData("INDEP DISCRETE; rhs demand 40 0.8; rhs demand 90 0.2", 40)]
    [InlineData("INDEP DISCRETE ADD; rhs demand -10 two 0.5; rhs demand 20 two 0.5", 70)]
    [InlineData("INDEP DISCRETE MULTIPLY; rhs demand 1 two 0.5; rhs demand 3 two 0.5", 150)]
    [InlineData("INDEP UNIFORM; rhs demand 20 two 100", 80)]
    [InlineData("INDEP NORMAL; rhs demand 100 two 100", 106.74489750196082)]
    [InlineData(
        "BLOCKS DISCRETE; BL b two 0.5; rhs demand 40; sold cost -4; BL b two 0.5; rhs demand 90; sold cost -1",
        40
    )]
    [InlineData("SCENARIOS; SC a ROOT 0.5 two; rhs demand 90; SC b a 0.5 two; sold cost -1", 90)]
    public void EachKindOfLawGivesTheNewsvendorsQuantile(string laws, double order)
    {
        var result = Solver.Solve(Model.Load(Write(Stoch(laws))).Compile());
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(order, result.Variables["order"].Value, 2e-3);
    }

    [Theory]
    [InlineData("INDEP DISCRETE; rhs demand 40 two 0.5; rhs demand 90 two 0.2", "add up to 0.7")]
    [InlineData("INDEP DISCRETE; rhs demand 40 two 1.5", "between 0 and 1")]
    [InlineData("INDEP DISCRETE; rhs nowhere 40 two 1", "nowhere")]
    [InlineData("INDEP GAMMA; rhs demand 1 two 2", "GAMMA")]
    [InlineData("INDEP NORMAL; rhs demand 100 two -1", "variance cannot be negative")]
    [InlineData("SCENARIOS; SC a b 1 two", "no scenario")]
    public void ABadLawGetsItsLineAndCause(string laws, string cause)
    {
        string message = Refusal(() => Model.Load(Write(Stoch(laws)))).Message;
        Assert.Matches(@"news\.sto:\d", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void AMissingCompanionIsNamed()
    {
        string core = Write(Stoch(TwoDemands));
        File.Delete(scratch["news.tim"]);
        Assert.Contains("news.tim", Refusal(() => Model.Load(core)).Message);
    }

    [Fact]
    public void AThirdStageIsRefused()
    {
        string core = Write(Stoch(TwoDemands));
        scratch.Write("news.tim", Time.Replace("ENDATA", " sold demand three\nENDATA"));
        Assert.Contains("third stage", Refusal(() => Model.Load(core)).Message);
    }

    [Fact]
    public void AFileThatIsCutShortIsRefused()
    {
        string whole = Stoch(TwoDemands);
        ForAll(Gen.Int[0, whole.Length - "A\n".Length], count: 40, length =>
            Assert.Contains("news.sto", Refusal(() => Model.Load(Write(whole[..length]))).Message)
        );
    }

    private static string Stoch(string laws) => $"STOCH NEWS\n{laws.Replace(';', '\n')}\nENDATA\n";

    private string Write(string stoch)
    {
        scratch.Write("news.tim", Time);
        scratch.Write("news.sto", stoch);
        return scratch.Write("news.cor", Core);
    }
}
