using System.IO.Compression;
using CsCheck;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Formats;

public sealed class MpsTests : IDisposable
{
    /// <summary>
    /// Maximizes 3x + 5y with x ≤ 4, 2y ≤ 12 and 3x + 2y ≤ 18. The optimum is 36 at (2, 6), with prices 0, 1.5 and 1.
    /// </summary>
    private const string Plants = """
NAME PLANTS
OBJSENSE
 MAX
ROWS
 N profit
 L first
 L second
 L third
COLUMNS
 x profit 3 first 1
 x third 3
 y profit 5 second 2
 y third 2
RHS
 rhs first 4 second 12
 rhs third 18
ENDATA
""";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void VariablesAndMultipliersKeepTheirNames()
    {
        var result = SolveFile(Plants);

        Near([2, 6], [result.Variables["x"].Value, result.Variables["y"].Value], 1e-12);
        Near([0, 1.5, 1], result.Multipliers.Values.Select(each => each.Value), 1e-12);
        Near(36, result.Players["planner"].Objective.Value, 1e-12);
    }

    [Fact]
    public void InFixedFormANameMayHoldSpaces()
    {
        var result = SolveFile(
            string.Join(
                '\n',
                "NAME",
                "ROWS",
                " N  COST",
                " G  AT LEAST",
                "COLUMNS",
                "    MY X      COST      2.0            AT LEAST  1.0",
                "RHS",
                "              AT LEAST  3.0            COST      -1.0",
                "ENDATA"
            )
        );

        Near(3, result.Variables["MY X"].Value, 1e-12);
        Near(7, result.Players["planner"].Objective.Value, 1e-12);
    }

    [Theory]
    [InlineData("L", 2, 3, 5)]
    [InlineData("G", -2, 5, 7)]
    [InlineData("E", 2, 5, 7)]
    [InlineData("E", -2, 3, 5)]
    public void ARangeFollowsItsRowsType(string type, int range, double least, double most)
    {
        double Optimum(int cost) =>
            SolveFile($"ROWS; N c; {type} r;COLUMNS; x c {cost} r 1;RHS; b r 5;RANGES; g r {range};ENDATA")
                .Variables["x"]
                .Value;
        Near([least, most], [Optimum(1), Optimum(-1)], 1e-12);
    }

    /// <summary>The objective pulls x to −9 or to 9.</summary>
    [Theory]
    [InlineData(" UP b x 4", 0, 4)]
    [InlineData(" LO b x -2", -2, 9)]
    [InlineData(" FX b x 3", 3, 3)]
    [InlineData(" FR b x", -9, 9)]
    [InlineData(" MI b x; UP b x 1", -9, 1)]
    [InlineData(" UP b x 1; PL b x", 0, 9)]
    [InlineData(" UP b x -1", -9, -1)]
    [InlineData(" UP x 1e30", 0, 9)]
    public void EveryContinuousBoundIsRead(string bounds, double least, double most)
    {
        double Optimum(int cost) =>
            SolveFile($"ROWS; N c;COLUMNS; x c {cost};BOUNDS;{bounds};QUADOBJ; x x 1;ENDATA").Variables["x"].Value;
        Near([least, most], [Optimum(9), Optimum(-9)], 1e-12);
    }

    /// <summary>x² + xy + y² − 3x − 3y is least at (1, 1).</summary>
    [Theory]
    [InlineData("QUADOBJ; x x 2; x y 1; y y 2")]
    [InlineData("QMATRIX; x x 2; x y 1; y x 1; y y 2")]
    public void BothQuadraticSectionsGiveOneObjective(string section) =>
        Near(
            -3,
            SolveFile($"ROWS; N c;COLUMNS; x c -3; y c -3;{section};ENDATA").Players["planner"].Objective.Value,
            1e-12
        );

    [Theory]
    [InlineData(" x third 3", " x thrid 3", 11, "there is no row 'thrid'")]
    [InlineData(" x third 3", " x third three", 11, "is not a finite number")]
    [InlineData(" x third 3", " x first 3", 11, "a second entry")]
    [InlineData(" x third 3", " M 'MARKER' 'INTORG'", 11, "integer variables")]
    [InlineData(" L third", " L first", 8, "declared twice")]
    [InlineData("ENDATA", "BOUNDS; BV b x;ENDATA", 18, "integer variable")]
    [InlineData("ENDATA", "BOUNDS; LO b x 2; UP b x 1;ENDATA", 19, "leave it no value")]
    [InlineData("ENDATA", "", 16, "cut short")]
    public void AMistakeGetsItsLineAndCause(string right, string wrong, int line, string cause)
    {
        var error = Refusal(() => SolveFile(Plants.Replace(right, wrong)));

        Assert.Equal(line, error.Line);
        Assert.Contains(cause, error.Message);
    }

    [Fact]
    public void DamageIsRefusedOrRead() =>
        ForAll(Gen.Select(Gen.Int[0, Plants.Length - 4], Gen.Int[0, 3], Gen.Char[" \n\t*-.1eNx'$"]), 400, damage =>
        {
            var (at, length, letter) = damage;
            string path = scratch.Write("damaged.mps", Plants.Remove(at, length).Insert(at, $"{letter}"));
            Assert.True(Record.Exception(() => Problem.Load(path)) is null or InputException { Line: > 0 });
        });

    [Fact]
    public void TheLimitAppliesAfterUnpacking()
    {
        using (var packed = new GZipStream(File.Create(scratch["huge.mps.gz"]), CompressionLevel.Fastest))
        {
            byte[] spaces = [.. Enumerable.Repeat((byte)' ', 1 << 20)];
            for (long written = 0; written <= Limits.MpsBytes; written += spaces.Length)
            {
                packed.Write(spaces);
            }
        }

        Assert.Contains("limit", Refusal(() => Problem.Load(scratch["huge.mps.gz"])).Message);
    }

    [Fact]
    public void TheCommandChecksIt() =>
        Assert.Contains(
            "one decision maker",
            Command.Run("check", scratch.Write("PLANTS.MPS", Plants.ReplaceLineEndings("\r\n"))).Output
        );

    private SolveResult SolveFile(string text) =>
        Solver.Solve(Problem.Load(scratch.Write("model.mps", text.Replace(';', '\n'))));
}
