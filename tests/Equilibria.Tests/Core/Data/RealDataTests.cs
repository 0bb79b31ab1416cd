using System.Text;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Data;

/// <summary>The parts of the language that are for models over real tables.</summary>
public sealed class RealDataTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("", "if 1 < 2 then 5 else 1 / 0", 5)]
    [InlineData("", "sum(if i > 3 then 10 else if i == 1 then 1 else 0 for i in 1..5)", 21)]
    [InlineData("", "prod(k for k in 1..5) + prod(k for k in 1..0) + prod(2, 3)", 127)]
    [InlineData("", "mod(-1, 24) + mod(49, 49) + floor(-0.5) + 100 * ceil(1.2)", 222)]
    [InlineData("", "sin(pi / 6) + cos(pi) + normcdf(0)", 0)]
    [InlineData("set A = a, b;set B = b, c;set C = A union B union 1..2", "card(C)", 5)]
    [InlineData("set U = (i for i in 1..9 if mod(i, 3) == 0)", "sum(i for i in 1..7 if i not in U)", 19)]
    [InlineData("set U = (i for i in 1..9 if i > 6)", "sum(i for i in 1..9 if i in U and not i in 8..8)", 16)]
    [InlineData(
        "param pi = 3;param sin = 4;param then = 5;set union = else, card",
        "pi + sin + then + card(union)",
        14
    )]
    [InlineData("random k ~ discrete(k: k for k in 1..3)", "k", 14.0 / 6)]
    [InlineData("random k ~ discrete(8: 1, -2: 3)", "if k == 8 then 100 else k", 23.5)]
    [InlineData("random k ~ discrete(49: 1, 50: 1)", "mod(k, 49) + floor(k / 50.5)", 0.5)]
    [InlineData("random k ~ discrete(k: 1 for k in 1..6)", "if 2 <= k < 5 or k >= 6 then 6 else 0", 4)]
    [InlineData("random w ~ weibull(2, 10)", "w^2", 100)]
    [InlineData("random z ~ normal(0, 1)", "if z > 5 then 1e7 else 0", 2.866515718791939)]
    [InlineData("random z ~ normal(0, 1)", "normcdf(z) + cos(z)", 1.1065306597126334)]
    [InlineData(
        "param m[1..2] = 1, 2;param c[1..2, 1..2] = 4, -2, -2, 1;random z[1..2] ~ mvnormal(m, c)",
        "z[1] * z[2] + (z[1] + 2 * z[2])^2",
        25
    )]
    public void AnExpressionHasItsValue(string declarations, string expression, double expected) =>
        Near(expected, Solve($"{declarations};var x;minimize x^2;report r = {expression}").Reports["r"].Value, 2e-3);

    [Theory]
    [InlineData("var x in [0, 3];minimize cos(x) + x / 2", 5 * Math.PI / 6)]
    [InlineData("var x in [0, 3];maximize sin(x) - x / 2", Math.PI / 3)]
    [InlineData("var x in [0, 3];maximize normcdf(x) - x * exp(-0.5) / sqrt(2 * pi)", 1)]
    [InlineData(
        "random d ~ discrete(-1: 1, 2: 1);var x in [0.01, 9];maximize (if d > 0 then log(d * x) else 0) - x",
        0.5
    )]
    [InlineData(
        "random d ~ uniform(-1, 1);var x in [0.01, 9];"
            + "maximize (if d > 0 then sqrt(d * x) + sqrt(d * x) + log(d * x) else x) - 5 * x / 6 - x / 2",
        1
    )]
    public void SlopesHoldThroughFunctionsAndPastABranchThatIsUndefined(string model, double expected)
    {
        var result = Solve(model);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(expected, result.Point()[0], 3e-3);
    }

    [Theory]
    [InlineData("var x;minimize x^2 + (if x > 0 then 1 else 0)", "depends on a decision")]
    [InlineData("var x;minimize floor(x)", "cannot take a decision")]
    [InlineData("var x;minimize x^2 + mod(3, 0)", "division by zero")]
    [InlineData("var x;minimize x^2 + (if 1 > 0 then 1)", "expected 'else'")]
    [InlineData("var x;random z ~ normal(0, 1);minimize sum(x^2 for i in 1..2 if z > 0)", "filter must be constant")]
    [InlineData("var x;random z ~ discrete(1: -1, 2: 2);minimize (x - z)^2", "no weight may be negative")]
    [InlineData("var x;set C = 1..2 union 3;minimize x^2", "a set or a range is needed")]
    [InlineData(
        "param m[1..2] = 0, 0;param c[1..2, 1..2] = 1, 2, 2, 1;random z[1..2] ~ mvnormal(m, c)",
        "semidefinite"
    )]
    [InlineData("param m[1..2] = 0, 0;param c[1..2, 1..2] = 1, 0.5, 0, 1;random z[1..2] ~ mvnormal(m, c)", "symmetric")]
    public void AMistakeIsRefusedAtItsLine(string model, string cause)
    {
        var error = Refusal(() => Compile(model));
        Assert.Contains(cause, error.Cause);
        Assert.InRange(error.Line, 1, 3);
    }

    [Theory]
    [InlineData("year,demand\n2030,7\n2025,5\n", "param p[years] = file(\"t.csv\")", "p[2030]", 7)]
    [InlineData("2030,7\n2025,5\n2050,9\n", "param p[years] = file(\"t.csv\")", "p[2030]", 7)]
    [InlineData("demand,year\n7,2030\n5,2025\n", "param p[years] = file(\"t.csv\")", "p[2025]", 5)]
    [InlineData(
        "year,site,n\n2030,New York,7\n",
        "param p[sites, years] = file(\"t.csv\", default = 1)",
        "p[\"New York\", 2030] + p[Rome, 2025]",
        8
    )]
    [InlineData("site,note,p,other\nrome,x,3,0\nNew York,y,4,0\n", "param p[sites] = file(\"t.csv\")", "p[Rome]", 3)]
    [InlineData(",2025,2030\nRome,1,2\nNew York,3,4\n", "param p[sites, years] = file(\"t.csv\")", "p[Rome, 2030]", 2)]
    [InlineData("from,to,cost\na,b,1\na,c,2\n", "table t = \"t.csv\"", "sum(t.cost[k] for k in t if t.to[k] == c)", 2)]
    [InlineData("from,to\nRome,b\nRome,c\n", "table t = \"t.csv\";set N = t.from union t.to", "card(N)", 3)]
    [InlineData("cost,name\n5,coal\n7,gas\n", "table t = \"t.csv\"", "t.cost[1] + 10 * t.cost[gas]", 75)]
    [InlineData("bus,load\n3,30\n1,10\n", "table t = \"t.csv\", key = bus", "t.load[3]", 30)]
    [InlineData("name,size,cost\n,MW,EUR/MWh\ncoal,4,1.5-\n", "table t = \"t.csv\"", "t.size[coal] * t.cost[coal]", -6)]
    [InlineData("2030,2025\n1,10\n3,20\n", "random d ~ rows(\"t.csv\")", "sum(d[y] * (y - 2024) for y in years)", 27)]
    public void ATableIsReadAsPeopleKeepIt(string table, string declaration, string expression, double expected)
    {
        scratch.Write("t.csv", table);
        var result = SolveFile($"{declaration};report r = {expression}");
        Assert.Equal(expected, result.Reports["r"].Value);
        Assert.Empty(result.Warnings);
    }

    [Theory]
    [InlineData("year,n\n2030,7\n2040,1\n", "param p[years] = file(\"t.csv\")", "no row for p[2025]")]
    [InlineData("year,n\n2030,7\n2030,8\n2025,1\n", "param p[years] = file(\"t.csv\")", "p[2030] is given twice")]
    [InlineData("bus,n\n3,7\n3,8\n", "table t = \"t.csv\", key = bus", "'3' is used twice")]
    [InlineData("a,b\nabc,def\n1,2\n3,4\n", "random d ~ rows(\"t.csv\");report r = d.a", "'abc' is not a number")]
    public void ASlipInATableIsNamed(string table, string declaration, string cause)
    {
        scratch.Write("t.csv", table);
        Assert.Contains(cause, Refusal(() => SolveFile(declaration)).Cause);
    }

    [Theory]
    [InlineData("set C = sites, years", "'sites' is one label")]
    [InlineData("report r = sum(1 for s in sites if s != \"Roma\")", "the label 'Roma'")]
    [InlineData("table t = \"t.csv\", key = bus;report r[s in sites] = sum(1 for k in t if t.site[k] == s)", "'Milan'")]
    [InlineData("table t = \"t.csv\";report r[k in t] = t.load[k]", "key = \"bus\"")]
    [InlineData("param load[sites] = file(\"t.csv\", default = 0)", "load[Milan], which is no entry")]
    [InlineData("var y;map y = y - x", "as a game")]
    public void WhatMayNotBeMeantIsWarnedOfWithItsPlace(string declaration, string warning)
    {
        scratch.Write("t.csv", "bus,site,load\n3,Rome,30\n1,Milan,10\n");
        string text = Assert.Single(SolveFile(declaration).Warnings, each => each.Contains(warning));
        Assert.Matches(@"m\.eqm:\d+:\d+: ", text);
    }

    [Fact]
    public void ALegacyCodePageMattersOnlyWhereItsTextIsUsed()
    {
        var cyrillic = CodePagesEncodingProvider.Instance.GetEncoding(1251);
        scratch.Write("t.csv", cyrillic.GetBytes("city,load\nМосква,30\nКазань,10\n"));
        Assert.Equal(40, SolveFile("table t = \"t.csv\";report r = sum(t.load[k] for k in t)").Reports["r"].Value);
        Assert.Contains("--encoding", Refusal(() => SolveFile("table t = \"t.csv\";set C = t.city")).Cause);

        string model = Write("table t = \"t.csv\";report r = t.load[Казань]");
        Assert.Equal(
            10,
            Solver
                .Solve(
                    new ModelInputs { Encoding = cyrillic }
                        .Load(model)
                        .Compile()
                )
                .Reports["r"]
                .Value
        );
    }

    private SolveResult SolveFile(string lines) => Solver.Solve(Problem.Load(Write(lines)));

    private string Write(string lines) =>
        scratch.Write(
            "m.eqm",
            $"set years = 2025, 2030;set sites = Rome, \"New York\";var x;minimize x^2;{lines}".Replace(';', '\n')
        );
}
