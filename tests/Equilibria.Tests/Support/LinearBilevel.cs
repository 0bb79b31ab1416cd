using MathNet.Numerics.LinearAlgebra;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

/// <summary>
/// A random bilevel program that is linear on both levels, in small whole numbers so that it is often degenerate. Its
/// optimum is a vertex of all its constraints (Bard 1984), which is found here by trying each one.
/// </summary>
internal sealed class LinearBilevel
{
    private const int Leading = 2;
    private const double Slack = 1e-8;

    private readonly int size;
    private readonly double[] leaderCost;
    private readonly double[] followerCost;

    /// <summary>Each is a·(x, y) ≤ b, with b last.</summary>
    private readonly List<double[]> leaderRows = [];
    private readonly List<double[]> followerRows = [];

    public LinearBilevel(int seed)
    {
        var random = new Random(seed);
        int following = random.Next(1, 5);
        size = Leading + following;
        double[] Coefficients() => [.. Enumerable.Range(0, size).Select(_ => (double)random.Next(-5, 6))];

        leaderCost = Coefficients();
        followerCost = Coefficients();
        followerRows.Add([.. Enumerable.Range(0, size).Select(j => j < Leading ? 0.0 : 1), 20]);
        for (int k = random.Next(1, 8); k > 0; k--)
        {
            followerRows.Add([.. Coefficients(), random.Next(-4, 25)]);
        }

        if (random.Next(3) == 0)
        {
            leaderRows.Add([.. Coefficients(), random.Next(-4, 25)]);
        }

        Text = string.Join(
            '\n',
            [
                "leader upper",
                $"  var v[1..{Leading}] in [0, 10]",
                $"  minimize {Sum(leaderCost)}",
                .. leaderRows.Select(Constraint),
                "player lower",
                $"  var v[{Leading + 1}..{size}] in [0, inf]",
                $"  minimize {Sum(followerCost)}",
                .. followerRows.Select(Constraint),
            ]
        );
        for (int j = 0; j < size; j++)
        {
            (j < Leading ? leaderRows : followerRows).Add([.. Unit(j, -1), 0]);
            leaderRows.AddRange(
                j < Leading
                    ?
                    [
                        [.. Unit(j, 1), 10],
                    ]
                    : []
            );
        }
    }

    public string Text { get; }

    /// <summary>The leader's least cost; null if it has no feasible decision.</summary>
    public double? Optimum() =>
        Vertices([.. leaderRows, .. followerRows], size)
            .OrderBy(v => Dot(leaderCost, v))
            .Where(IsResponse)
            .Select(v => (double?)Dot(leaderCost, v))
            .FirstOrDefault();

    private static double Dot(double[] row, double[] v) => v.Select((entry, j) => row[j] * entry).Sum();

    private static IEnumerable<double[]> Vertices(List<double[]> rows, int dimension)
    {
        foreach (int[] active in Subsets(rows.Count, dimension))
        {
            var factors = Matrix<double>.Build.Dense(dimension, dimension, (i, j) => rows[active[i]][j]).LU();
            if (Math.Abs(factors.Determinant) < 0.5)
            {
                continue;
            }

            double[] v = factors.Solve(Vector<double>.Build.Dense(dimension, i => rows[active[i]][^1])).ToArray();
            if (rows.TrueForAll(row => Dot(row, v) <= row[^1] + Slack))
            {
                yield return v;
            }
        }
    }

    private static IEnumerable<int[]> Subsets(int of, int count) =>
        count == 0
            ?
            [
                [],
            ]
            : Enumerable
                .Range(0, of)
                .SelectMany(last => Subsets(last, count - 1).Select(int[] (rest) => [.. rest, last]));

    private bool IsResponse(double[] v)
    {
        var rows = followerRows.ConvertAll(double[] (row) => [.. row[Leading..^1], row[^1] - Dot(row, v[..Leading])]);
        double least = Vertices(rows, size - Leading).Min(y => Dot(followerCost[Leading..], y));
        return Dot(followerCost[Leading..], v[Leading..]) <= least + 100 * Slack;
    }

    private double[] Unit(int index, double value) =>
        [.. Enumerable.Range(0, size).Select(j => j == index ? value : 0)];

    private string Sum(double[] row) =>
        string.Join(" + ", row.Take(size).Select((entry, j) => Invariant($"({entry}) * v[{j + 1}]")));

    private string Constraint(double[] row) => Invariant($"  constraint {Sum(row)} <= {row[^1]}");
}
