using CsCheck;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Sets;

public class ProjectionTests
{
    private const double Inf = double.PositiveInfinity;

    public static TheoryData<string> Kinds =>
        ["box", "ball", "simplex", "capped", "sliced", "polyhedron", "product", "convex"];

    /// <summary>
    /// p is the projection of y exactly when p is in the set and ⟨y − p, q − p⟩ ≤ 0 for every q in it.
    /// </summary>
    [Theory]
    [MemberData(nameof(Kinds))]
    public void ProjectionsMeetTheirOptimalityCondition(string kind)
    {
        var (set, contains) = Make(kind);
        ForAll(Gen.Double[-6, 6].Array[4].Array[6], kind == "convex" ? 20 : 200, points =>
        {
            double[][] projected = [.. points.Select(point => Project(set, point))];
            Assert.All(projected, p => Assert.True(contains(p)));
            Near(projected[0], Project(set, projected[0]), 1e-9);
            Assert.All(projected, q =>
                Assert.True(
                    Enumerable.Range(0, 4).Sum(i => (points[0][i] - projected[0][i]) * (q[i] - projected[0][i])) < 1e-8
                )
            );
        });
    }

    [Fact]
    public void AFarPointLandsOnTheSimplex() =>
        Assert.Equal([0.75, 0.25, 0], Project(FeasibleSet.Simplex(3), [1e15 + 0.5, 1e15, -1e15]));

    [Fact]
    public void AnEmptyPolyhedronIsRefused() =>
        Refusal(() =>
            FeasibleSet.Polyhedron(
                [0, 0],
                [1, 1],
                new LinearConstraint([1, 1], 1.5, Inf),
                new LinearConstraint([1, 2], -Inf, 1)
            )
        );

    [Theory]
    [InlineData("in [0, 1]", "x[1] <= 0.5", "box")]
    [InlineData("in [0, inf]", "2 == sum(x[i] for i in 1..4)", "simplex")]
    [InlineData("in [0, 0.3]", "sum(x[i] for i in 1..4) == 1", "capped simplex")]
    [InlineData("in [0, 1]", "sum(i * x[i] for i in 1..4) >= 1", "box with one linear constraint")]
    [InlineData("", "sum((x[i] - i)^2 for i in 1..4) <= 4", "ball")]
    [InlineData("", "x[1] + x[2] + x[3] <= 1;constraint x[3] - x[4] <= 1", "polyhedron")]
    [InlineData("in [0, 1]", "x[1] + x[3] == 1;constraint x[2] + x[4] == 1", "product of 2 × simplex")]
    [InlineData("", "exp(x[1]) + x[2] <= 4", "general convex set")]
    public void SetsAreRecognizedAsWritten(string bounds, string constraints, string kind) =>
        Assert.Equal(
            kind,
            ConvexRegion.Of(Compile($"var x[1..4] {bounds};minimize x[1]^2;constraint {constraints}")).Kind
        );

    private static double[] Project(FeasibleSet set, double[] point)
    {
        double[] copy = [.. point];
        set.Project(copy);
        return copy;
    }

    private static (FeasibleSet, Func<double[], bool>) Make(string kind)
    {
        const double Slack = 1e-9;
        double[] lower = [-1, 0, -Inf, 0];
        double[] upper = [1, Inf, 2, 3];
        LinearConstraint[] rows =
        [
            new([1, -2, 3, 1], 1, 2),
            new([1, 1, 1, 1], 2, 2),
            new([0, 1, -1, 0], -Inf, 1),
            new([2, 2, 2, 2], -Inf, 4),
        ];

        bool InBox(double[] x) => Enumerable.Range(0, 4).All(i => x[i] >= lower[i] && x[i] <= upper[i]);

        bool Holds(LinearConstraint row, double[] x) =>
            Kernels.Dot([.. row.Coefficients], x) is var value
            && value >= row.Lower - Slack
            && value <= row.Upper + Slack;
        return kind switch
        {
            "box" => (FeasibleSet.Box(lower, upper), InBox),
            "ball" => (FeasibleSet.Ball([1, 0, 0, 2], 2), x => Kernels.Distance(x, [1, 0, 0, 2]) <= 2 + Slack),
            "simplex" => (FeasibleSet.Simplex(4, 3), x => x.Min() >= 0 && Math.Abs(x.Sum() - 3) < Slack),
            "capped" => (FeasibleSet.CappedSimplex([1, 1, 1, 1], 3), x =>
                x.Min() >= 0 && x.Max() <= 1 && Math.Abs(x.Sum() - 3) < Slack
            ),
            "sliced" => (FeasibleSet.Polyhedron(lower, upper, rows[0]), x => InBox(x) && Holds(rows[0], x)),
            "polyhedron" => (FeasibleSet.Polyhedron(lower, upper, rows), x =>
                InBox(x) && rows.All(row => Holds(row, x))
            ),
            "product" => (FeasibleSet.Product(FeasibleSet.Box([0], [1]), FeasibleSet.Simplex(3)), x =>
                x.Min() >= 0 && x[0] <= 1 && Math.Abs(x[1..].Sum() - 1) < Slack
            ),
            _ => (
                ConvexRegion.Of(Compile("var x[1..4];minimize x[1];constraint sum(i * x[i]^2 for i in 1..4) <= 5")),
                x => x.Select((v, i) => (i + 1) * v * v).Sum() <= 5 + 1e-8
            ),
        };
    }
}
