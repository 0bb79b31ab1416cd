using CsCheck;
using Equilibria.Games;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Games;

public class MatrixGameTests
{
    private const string Outcomes = """
        NFG 1 R "A \"quoted\" title" { "Ann" "Bo" }
        { { "go left" "stay" } { "a" "a" "b" } } "a comment"
        { { "win" 3/2, -3/2 } { "lose" -1/2 1/2 } { "rout" 9, -9 } }
        1 0 2 1 3 3
        """;

    [Theory]
    [InlineData(1, 1, new double[] { -7 }, -7)]
    [InlineData(2, 3, new double[] { 0, 0, 0, 0, 0, 0 }, 0)]
    [InlineData(1, 3, new double[] { 4, 2, 9 }, 2)]
    [InlineData(3, 3, new double[] { 0, -1, 1, 1, 0, -1, -1, 1, 0 }, 0)]
    [InlineData(2, 2, new double[] { 2e-200, 0, 0, 2e-200 }, 1e-200)]
    [InlineData(3, 3, new double[] { 2, 0, 1e18, 0, 1, 1e18, -1e18, -1e18, 0 }, 2.0 / 3)]
    public void SmallGamesGetTheirExactValue(int rows, int columns, double[] payoffs, double value) =>
        Assert.Equal(value, Solved(rows, columns, payoffs), Math.Abs(value) * 1e-14);

    [Fact]
    public void DegenerateGamesGetTrueEquilibria() =>
        ForAll(Gen.Select(Gen.Int[1, 45], Gen.Int[1, 45], Gen.Int), 40, game =>
        {
            var (rows, columns, seed) = game;
            Solved(rows, columns, [.. Uniform(rows * columns, seed).Select(u => Math.Floor(3 * u))]);
        });

    [Theory]
    [InlineData(150, 220, 0)]
    [InlineData(130, 130, 6)]
    public void LargeGamesAreSolvedOnAnyThreadCountAndResume(int rows, int columns, double decades)
    {
        double[] payoffs =
        [
            .. Uniform(rows * columns, 1).Select((u, k) => (2 * u - 1) * Math.Pow(10, decades * (k / columns) / rows)),
        ];
        Solved(rows, columns, payoffs);
        var game = new MatrixGame(rows, columns, payoffs);
        var checkpoints = new List<byte[]>();
        var whole = game.Solve(new() { Threads = 2, Checkpointing = SaveInto(checkpoints) });
        var halfway = new Checkpointing { Resume = checkpoints[checkpoints.Count / 2] };
        Assert.Equal(Timeless(whole), Timeless(game.Solve(new() { Threads = 1, Checkpointing = halfway })));
    }

    [Fact]
    public void ADiagonalGameHasTheHarmonicValue() =>
        Near(
            1 / Enumerable.Range(1, 200).Sum(k => 1.0 / k),
            Solved(200, 200, [.. Enumerable.Range(0, 40_000).Select(k => k % 201 == 0 ? k / 201 + 1.0 : 0)]),
            1e-6
        );

    [Fact]
    public void TheFusedProductMatchesItsScalarTwin()
    {
        double[] matrix = Uniform(410 * 700, 2);
        double[] weights = [.. Uniform(410, 3).Select(u => u < 0.5 ? 0 : u)];
        double[] result = new double[700];
        new SparseProduct(410, 700, new ComputePool(2), (i, j) => (float)matrix[i * 700 + j]).Multiply(
            weights,
            new double[410],
            Kernels.Filled(700, 1),
            result
        );
        Near(
            Enumerable.Range(0, 700).Select(j => 1 + weights.Select((w, i) => w * matrix[i * 700 + j]).Sum()),
            result,
            1e-6
        );
    }

    [Theory]
    [InlineData("g.nfg", Outcomes, "row[go_left] row[stay] column[1] column[2] column[3]")]
    [InlineData(
        "g.nfg",
        "NFG 1 D \"\" { \"\" \"\" } { 2 3 }\r\n1.5 8.5 0 10 -0.5 10.5 1.5 8.5 9 1 9 1",
        "row[1] row[2] column[1] column[2] column[3]"
    )]
    [InlineData("g.csv", "1.5,-0.5,9\n0,1.5,9\n", "row[1] row[2] column[1] column[2] column[3]")]
    [InlineData("g.csv", ";x;y;z\nup;1,5;-0,5;9\ndown;0;1,5;9\n", "row[up] row[down] column[x] column[y] column[z]")]
    [InlineData("g.csv", ",10,20,30\n1,1.5,-0.5,9\n2,0,1.5,9\n", "row[1] row[2] column[10] column[20] column[30]")]
    public void GameFilesAreRead(string name, string text, string keys)
    {
        using var scratch = new Scratch();
        var result = MatrixGame.Load(scratch.Write(name, text)).Solve();
        Assert.Equal(keys.Split(' '), result.Variables.Keys);
        Near([3.0 / 7, 4.0 / 7, 4.0 / 7, 3.0 / 7, 0], result.Point(), 1e-14);
        Near(9.0 / 14, result.Reports["value"].Value, 1e-14);
    }

    [Theory]
    [InlineData("{ \"a\" \"b\" } { 1 2 } 1 1 2 1", "only two-player constant-sum games are solved")]
    [InlineData("{ \"a\" \"b\" \"c\" } { 1 1 1 } 0 0 0", "only two-player constant-sum games are solved")]
    [InlineData("{ \"a\" \"b\" } { 2 2 } 1 -1 2 -2", "end after 2 of the 4")]
    [InlineData("{ \"a\" \"b\" } { 1 1 } 1 -1 2", "more payoffs")]
    [InlineData("{ \"a\" \"b\" } { 1 1 } 1/0 1", "finite number")]
    [InlineData("{ \"a\" \"b\" } { 99999 99999 } 1 1", "limit")]
    public void OtherGamesAreRefused(string body, string cause) =>
        Assert.Contains(cause, Refusal(() => new NfgReader(new("g.nfg", $"NFG 1 R \"\" {body}")).Read()).Cause);

    [Fact]
    public void AnyDamagedGameIsReadOrRefused()
    {
        var lengths = Gen.Frequency((9, Gen.Int[0, 3]), (1, Gen.Const(Outcomes.Length)));
        var pieces = Gen.OneOf("", "{", "}", "\"", "\\", "-1", "/", " 7 ");
        ForAll(Gen.Select(Gen.Int[0, Outcomes.Length], lengths, pieces), 2000, damage =>
        {
            var (start, length, piece) = damage;
            string text = Outcomes[..start] + piece + Outcomes[Math.Min(Outcomes.Length, start + length)..];
            var error = Record.Exception(() => new NfgReader(new("g.nfg", text)).Read());
            Assert.True(error is null or InputException { File: "g.nfg" }, $"{error}");
        });
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(0.0)]
    public void AffineMapsAreSolvedDenseOrSparse(double symmetricPart)
    {
        const int N = 120;
        double[] u = Uniform(N * N, 4);
        double[] q = [.. Uniform(N, 5).Select(v => 2 * v - 1)];
        double[] m = [.. u.Select((v, k) => v - u[k % N * N + k / N] + (k % (N + 1) == 0 ? symmetricPart : 0))];
        var box = FeasibleSet.Box(new double[N], Kernels.Filled(N, 1));
        foreach (
            var problem in new[]
            {
                Problem.Affine(m, q, box),
                Problem.Affine(m.Select((v, k) => (k / N, k % N, v)), q, box),
            }
        )
        {
            var result = Solver.Solve(problem);
            double[] x = result.Point();
            Assert.Equal(SolveStatus.Converged, result.Status);
            Near(x, x.Select((v, i) => Math.Clamp(v - q[i] - x.Select((w, j) => m[i * N + j] * w).Sum(), 0, 1)), 1e-7);
        }
    }

    [Fact]
    public void AnAffineMapOverABallIsItsProjection() =>
        Near(
            [0.6, 0.8],
            Solver.Solve(Problem.Affine([1, 0, 0, 1], [-3, -4], FeasibleSet.Ball([0, 0], 1))).Point(),
            1e-8
        );

    private static double[] Uniform(int count, long seed)
    {
        var values = new double[count];
        new RandomSequence(seed).FillUniform(values);
        return values;
    }

    /// <summary>Checks from the strategies alone that neither can be exploited, and returns the value.</summary>
    private static double Solved(int rows, int columns, double[] payoffs)
    {
        var result = new MatrixGame(rows, columns, payoffs).Solve();
        double[] x = result.Point()[..rows];
        double[] y = result.Point()[rows..];
        double value = result.Reports["value"].Value;
        double slack = 1e-8 * payoffs.Max(Math.Abs);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.True(x.Min() >= 0 && y.Min() >= 0);
        Near([1, 1], [x.Sum(), y.Sum()], 1e-12);
        Assert.All(Enumerable.Range(0, rows), i =>
            Assert.True(y.Select((w, j) => w * payoffs[i * columns + j]).Sum() <= value + slack)
        );
        Assert.All(Enumerable.Range(0, columns), j =>
            Assert.True(x.Select((w, i) => w * payoffs[i * columns + j]).Sum() >= value - slack)
        );
        return value;
    }
}
