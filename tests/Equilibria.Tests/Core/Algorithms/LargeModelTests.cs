using System.Text;
using Equilibria.Tests.Support;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public sealed class LargeModelTests : IDisposable
{
    /// <summary>A store that is filled in cheap periods and emptied in dear ones, with a cost that is curved.</summary>
    private const string Storage =
        "var buy[1..150] in [0, 3];var held[0..150] in [0, 2];constraint held[0] == 0;"
        + "constraint level[t in 1..150]: held[t] == held[t - 1] + buy[t] - 1;"
        + "minimize sum(abs(t - 75) / 20 * buy[t] + exp(buy[t]) for t in 1..150)";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <summary>
    /// Each node of a path takes one unit from the first, so arc k carries n − k. Trying every arc for every node would
    /// take 3·10⁹ steps, and a dense Jacobian 50 GB.
    /// </summary>
    [Fact]
    public void APathOfFortyThousandNodesIsBuiltAndSolved()
    {
        const int Nodes = 40_000;
        var arcs = new StringBuilder("a,b\n");
        for (int k = 1; k < Nodes; k++)
        {
            arcs.Append(Invariant($"{k},{k + 1}\n"));
        }

        scratch.Write("arcs.csv", arcs.ToString());
        string model = scratch.Write(
            "path.eqm",
            Invariant(
                $"""
                table arcs = "arcs.csv"
                var flow[arcs] in [0, inf]
                let coming[n in 2..{Nodes}] = sum(flow[l] for l in arcs if arcs.b[l] == n)
                constraint kept[n in 2..{Nodes}]: coming[n] == 1 + sum(flow[l] for l in arcs if n == arcs.a[l])
                minimize sum(flow[l] for l in arcs)
                """
            )
        );
        var result = Solver.Solve(Problem.Load(model));
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(Enumerable.Range(1, Nodes - 1).Select(k => (double)(Nodes - k)), result.Point(), 1e-9);
    }

    [Theory]
    [InlineData("t.a[l] == n", "t.a[l] - n == 0")]
    [InlineData("t.a[l] == n + 1 and t.b[l] > 2", "t.a[l] - n - 1 == 0 and t.b[l] > 2")]
    [InlineData("t.a[l] == n or t.b[l] == n", "t.a[l] - n == 0 or t.b[l] - n == 0")]
    [InlineData("t.a[l] == t.b[l] - n", "t.a[l] - t.b[l] + n == 0")]
    public void AnIndexedFilterKeepsTheRowsThatAPlainOneDoes(string indexed, string plain)
    {
        var random = new Random(1);
        scratch.Write(
            "t.csv",
            "a,b\n"
                + string.Concat(Enumerable.Range(0, 200).Select(_ => Invariant($"{random.Next(9)},{random.Next(9)}\n")))
        );
        Assert.Equal(Sums(plain), Sums(indexed));

        double[] Sums(string condition)
        {
            string text =
                $"table t = \"t.csv\"\nvar x[0..9]\nmap x[n in 0..9] = x[n] - sum(l for l in t if {condition})";
            return Solver.Solve(Problem.Load(scratch.Write("filter.eqm", text))).Point();
        }
    }

    /// <summary>The membrane −u″ = −8 over an obstacle at −1 touches it only in the middle: u = 4t(t − 1).</summary>
    [Fact]
    public void ASparseAffineProblemFromCodeIsSolved()
    {
        const int N = 4999;
        const double Spacing = 1.0 / (N + 1);
        var entries = Enumerable
            .Range(0, N)
            .SelectMany(i => new[] { (i, i - 1, -1.0), (i, i, 2.0), (i, i + 1, -1.0) })
            .Where(entry => entry.Item2 is >= 0 and < N);
        var box = FeasibleSet.Box([.. Enumerable.Repeat(-1.0, N)], [.. Enumerable.Repeat(1.0, N)]);
        var result = Solver.Solve(Problem.Affine(entries, [.. Enumerable.Repeat(8 * Spacing * Spacing, N)], box));
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(Enumerable.Range(1, N).Select(i => 4 * i * Spacing * (i * Spacing - 1)), result.Point(), 1e-7);
    }

    [Fact]
    public void ASearchResumesFromAnyStepToTheSameBits()
    {
        List<byte[]> checkpoints = [];
        var direct = Solve(Storage, new() { Checkpointing = SaveInto(checkpoints) });
        Assert.Equal(SolveStatus.Converged, direct.Status);
        Assert.InRange(checkpoints.Count, 5, 200);
        Assert.All(checkpoints, saved =>
            Assert.Equal(Timeless(direct), Timeless(Solve(Storage, new() { Checkpointing = new() { Resume = saved } })))
        );
    }

    [Fact]
    public void BuildingCanBeCancelled()
    {
        string model = scratch.Write("long.eqm", "var x[1..500000]\nminimize sum((x[i] - i)^2 for i in 1..500000)");
        Assert.ThrowsAny<OperationCanceledException>(() => Problem.Load(model, null, new CancellationToken(true)));
    }
}
