using System.Text;
using CsCheck;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Language;

public class LanguageTests
{
    [Theory]
    [InlineData("-2^2", -4)]
    [InlineData("2^3^2", 512)]
    [InlineData("2^-1 + 8 / 4 / 2 - 1 - 1", -0.5)]
    [InlineData("1 - 2 + 3 - 4 + 5 - 6 + 7 - 8 + 9 - 10", -5)]
    [InlineData("sqrt(16) + abs(-2) + log(exp(3)) + min(4, 2, 3) + max(1, 5)", 16)]
    [InlineData("sum(i * j for i in 1..3 for j in 1..3 if j != i)", 22)]
    [InlineData("sum(j for i in 1..3 for j in i..3 if not (j == 2 or i > 2) and j >= 1)", 7)]
    [InlineData("sum(sum(j for j in 1..100 if j != i) for i in 99..101)", 14951)]
    [InlineData("sum(i for i in 3..2)", 0)]
    [InlineData("w[a, 2] + w[\"New York\", 1] + max(w[s, 2] for s in T if s != a)", 9)]
    [InlineData("3 − 1 × 2 +\n  .5e1 # pasted", 6)]
    [InlineData("stock[50000]", 49999)]
    public void ExpressionsMeanWhatTheManualSays(string expression, double value)
    {
        string model = $"""
            report r = {expression}
            var x
            minimize x^2
            param w[S, 1..2] = 1, 2,
              3, 4
            set T = S
            set S = a, "New York"
            let stock[t in 2..50000] = stock[t - 1] + 1
            let stock[1] = 0
            """;
        Near(value, Solve(model).Reports["r"].Value, 1e-12);
    }

    [Theory]
    [InlineData("param price = 1;var x;minimize (x - prise)^2", 3, 15, "did you mean 'price'?")]
    [InlineData("param cost[1..3] = 1, 2;var x;minimize x", 1, 7, "3 entries, but 2 values")]
    [InlineData("let alpha = omega;let omega = alpha + x;var x;minimize alpha^2", 2, 13, "alpha -> omega -> alpha")]
    [InlineData("var x;minimise x^2", 2, 1, "did you mean 'minimize'?")]
    [InlineData("var x;minimize (x^2;report r = x", 2, 10, "never closed")]
    [InlineData("var x[1..2];minimize x[3]", 2, 10, "no entry x[3]")]
    [InlineData("random z ~ normel(0, 1);var x;minimize x", 1, 12, "did you mean 'normal'?")]
    [InlineData("random z ~ normal(0, -1);var x;minimize x", 1, 8, "must not be negative")]
    [InlineData("random d ~ rows(\"absent.csv\");var x;minimize x", 1, 17, "absent.csv: there is no such file")]
    [InlineData("var x in [2, 1];minimize x", 1, 5, "leave it no value")]
    [InlineData("var x;var y;map x = x", 2, 5, "nothing decides y")]
    [InlineData("player p; var x", 1, 8, "no 'minimize' or 'maximize'")]
    [InlineData("param k = 1 / 0;var x;minimize x", 1, 11, "division by zero")]
    [InlineData("random z ~ normal(0, 1);var x in [0, z];minimize x^2", 2, 14, "a bound must be a constant")]
    [InlineData("var x;var y;minimize x^2;constraint ring: abs(x) + y^2 >= 1", 4, 12, "has a kink and is not convex")]
    [InlineData("var x;minimize x;constraint c: abs(x) == 1", 3, 12, "write it as an inequality")]
    [InlineData("var x[i in 1..2000000000];minimize x[1]", 1, 12, "limit")]
    [InlineData("var x;minimize sum(sum(i * j * x for j in 1..100000) for i in 1..100000)", 2, 37, "limit")]
    public void MistakesAreLocated(string model, int line, int column, string cause)
    {
        var error = Refusal(() => Compile(model));
        Assert.Contains(cause, error.Cause);
        Assert.Equal((line, column), (error.Line, error.Column));
        Assert.EndsWith(model.Split(';')[line - 1] + "\n  " + new string(' ', column - 1) + "^", error.Message);
    }

    [Theory]
    [InlineData("(", ")")]
    [InlineData("-", "")]
    [InlineData("abs(", ")")]
    [InlineData("x^", "")]
    public void DeepNestingIsRefused(string open, string close)
    {
        string opening = string.Concat(Enumerable.Repeat(open, 100_000));
        string closing = string.Concat(Enumerable.Repeat(close, 100_000));
        Assert.Contains("limit", Refusal(() => Compile($"var x;minimize {opening}x{closing}")).Cause);
    }

    [Fact]
    public void TablesGridsAndWeightedRowsAreRead()
    {
        using var scratch = new Scratch();
        scratch.Write("data/plants.csv", "name,Unit Cost,fuel\nOld Mill,3,coal\nnew,5,gas\n");
        scratch.Write("data/grid.csv", ",2,1\nnew,40,30\nOld Mill,20,10\n");
        scratch.Write("data/days.csv", "Max Temp,prob\n10,1\n20,3\n99,0\n");
        string path = scratch.Write(
            "m.eqm",
            """
            table plants = "data/plants.csv"
            param g[plants, 1..2] = file("data/grid.csv")
            param k = 1
            random day ~ rows("data/days.csv", weight = prob)
            var x[p in plants]
            minimize sum((x[p] - k * plants.unit_cost[p] - g[p, 2] - day."Max Temp")^2 for p in plants)
            report gas = sum(x[p] for p in plants if plants.fuel[p] == "gas")
            """
        );
        var result = Solver.Solve(Model.Load(path, new Dictionary<string, double> { ["k"] = 2 }).Compile());
        Near(6 + 20 + 17.5, result.Variables["x[Old_Mill]"].Value, 1e-9);
        Near(10 + 40 + 17.5, result.Reports["gas"].Value, 1e-9);
        Assert.Contains(
            "did you mean 'k'",
            Refusal(() => Model.Load(path, new Dictionary<string, double> { ["K"] = 2 })).Message
        );
    }

    [Fact]
    public void PlayersShareANameAndKeepTheirOwnConstraints()
    {
        var result = Solve(
            "player a; var q[1]; maximize q[1]; constraint top: q[1] ≤ 2;"
                + "player b[i in 2..3]; var q[i]; maximize i * q[i]; constraint own: q[i] <= i;constraint q[1] >= 0"
        );
        Near([2, 2, 3], result.Point(), 1e-8);
        Assert.Equal(["top", "own[2]", "own[3]", "line9"], result.Multipliers.Keys);
        Near([1, 2, 3, 0], result.Multipliers.Values.Select(multiplier => multiplier.Value), 1e-8);
    }

    [Theory]
    [InlineData(65001, "\r\n")]
    [InlineData(1200, "\r\n")]
    [InlineData(1201, "\n")]
    [InlineData(28591, "\r")]
    public void AModelFileMayBeSavedInAnyWay(int codePage, string lineEnd)
    {
        using var scratch = new Scratch();
        var encoding = Encoding.GetEncoding(codePage);
        string path = scratch.Write(
            "m.eqm",
            [
                .. encoding.GetPreamble(),
                .. encoding.GetBytes($"player Zoë{lineEnd}\tvar größe{lineEnd}\tminimize (größe - 2)^2"),
            ]
        );
        Near(2, Solver.Solve(Model.Load(path).Compile()).Variables["größe"].Value, 1e-9);
    }

    [Fact]
    public void TheBuilderMakesTheSameModelAsTheFile()
    {
        var model = new Model();
        Player north = model.Player("firm[north]");
        Player south = model.Player("firm[south]");
        Expr a = north.Variable("q[north]", 0);
        Expr b = south.Variable("q[south]", 0);
        Expr price = model.Random(Distribution.LogNormal(4.5, 0.3)) - Expr.Sum(a, b);
        north.Maximize((price - 10) * a);
        south.Maximize((price - 16) * b);
        model.Constrain("permits", a + b <= 50);
        Assert.Equal(
            Timeless(Solver.Solve(Repository.Problem("duopoly")).ToJson()),
            Timeless(Solver.Solve(model.Compile()).ToJson())
        );
        Assert.Throws<InputException>(() => new Model().Minimize(a));
    }

    [Fact]
    public void AnyDamagedModelCompilesOrGetsALocatedError()
    {
        string[] models =
        [
            .. new[] { "newsvendors", "river-basin", "three-regions", "ellipsoid", "utility" }.Select(name =>
                File.ReadAllText(Repository.Example(name))
            ),
        ];
        string[] pieces =
        [
            "",
            "(",
            ")",
            "[",
            "]",
            ",",
            "..",
            "\n",
            "\n  ",
            " for ",
            " in ",
            " if ",
            "\"",
            "0",
            "-",
            "^",
            "inf",
            "x",
            "=",
            ":",
            ".",
            "sum(",
            "1e308*",
            "player ",
            "\0",
            "é",
        ];
        ForAll(
            Gen.Select(Gen.OneOf(models), Gen.Select(Gen.Double.Unit, Gen.Int[0, 6], Gen.OneOf(pieces)).Array[1, 3]),
            1500,
            damage =>
            {
                var (text, edits) = damage;
                foreach (var (where, length, piece) in edits)
                {
                    int start = (int)(where * (text.Length - 7));
                    text = text.Remove(start, length).Insert(start, piece);
                }

                var error = Record.Exception(() => Model.Parse(text).Compile());
                Assert.True(error is null or InputException { Line: > 0 }, $"{error}\n{text}");
            }
        );
    }
}
