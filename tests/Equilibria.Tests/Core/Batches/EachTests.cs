using System.Text;
using CsCheck;
using Equilibria.Data;
using Equilibria.Worker.Kinds;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.RowTables;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Batches;

public class EachTests
{
    /// <summary>A merit order: the load takes the cheapest plants first.</summary>
    private const string Dispatch =
        "set G = 1..4;param cost[G] = 10, 20, 35, 60;param most[G] = 30, 30, 30, 30;param load = 50;"
        + "var made[g in G] in [0, most[g]];constraint served: sum(made[g] for g in G) == load;minimize sum(cost[g] * made[g] for g in G)";

    [Fact]
    public void ADispatchFollowsItsMeritOrderWhateverChanges() => ForAll(Gen.Int, 12, seed =>
        {
            var random = new Random(seed);
            double unit = Math.Pow(10, random.Next(-4, 6));

            // Whole costs tie, and a plant may have no capacity at all, so that many rows are degenerate.
            double[][] rows = Indices.Select(300, _ =>
                new[]
                {
                    unit * random.Next(1, 60),
                    random.Next(-5, 9) * 5,
                    random.Next(4) * 17.3 * unit,
                    30 * unit,
                    30 * unit,
                    30 * unit,
                }
            );
            var (csv, summary) = Each(Dispatch, Csv("load,cost[2],most[1],most[2],most[3],most[4]", rows));
            Assert.Equal(SolveStatus.Converged, summary.Status);
            Near(
                rows.Select(row => MeritOrder(row[0], [10, row[1], 35, 60], row[2..]) / unit),
                Column(csv, "planner").Select(cost => cost / unit),
                1e-9
            );
        });

    [Theory]
    [InlineData("param p = 1;var x in [0, inf];maximize p * log(1 + x) - x / 4")]
    [InlineData("param p = 1;var x;minimize (p - 2) * abs(x) + (x - 1)^2 * 3")]
    [InlineData("param p = 1;var x in [p - 3, p^2];minimize (x - 2)^2 + max(p, 2) * x")]
    [InlineData("param p = 1;param twice = 2 * p;var x;minimize (x - (if twice > 4 then p else -p))^2")]
    [InlineData("param p = 1;random d ~ discrete(1: p, 5: 1);var x;minimize (x - d)^2")]
    [InlineData(
        "param p = 1;random d ~ discrete(1: 1, 2: 2, 5: 1);var x;minimize (x - exp(p * d / 9))^2 + max(x - d * p, 0)"
    )]
    [InlineData("param p = 1;random d ~ discrete(1: 1, 5: 1);var x;minimize (x - (if d > p then 1 else 0))^2")]
    [InlineData("param p = 1;var x in [-3, 3];minimize (x^2 - 1)^2 + (p - 2.1) * x")]
    [InlineData("param p = 1;var x in [0, inf];map x = x^3 - p")]
    [InlineData(
        "param p = 1;random d ~ discrete(1: 1, 5: 3);var x in [0, 9];recourse y in [0, x];maximize (d * p - y) * y - x"
    )]
    [InlineData("param p = 1;random d ~ normal(p, 1);var x;minimize (x - d)^2")]
    public void EachRowIsWhatItsOwnSolveGives(string model)
    {
        double[] values = [0.5, 3.25, 1, 4, 0.1, 2.5, 2.5, 1.7];
        var (csv, summary) = Each(model, Csv("p", values.Select(value => new[] { value })));
        Assert.Equal(SolveStatus.Converged, summary.Status);
        var direct = values.Select(value =>
            Solver.Solve(
                Model.Parse(model.Replace(';', '\n'), new Dictionary<string, double> { ["p"] = value }).Compile()
            )
        );
        Near(direct.Select(result => result.Variables["x"].Value), Column(csv, "x"), 1e-7);
    }

    [Fact]
    public void ThreadsChangeNoNumber()
    {
        string table = Csv(
            "load,cost[2]",
            Enumerable.Range(0, 2000).Select(k => new[] { 60 + 55 * Math.Sin(k), 25 + 30 * Math.Cos(k / 7.0) })
        );
        string one = Each(Dispatch, table, threads: 1).Text;
        Assert.Equal(one, Each(Dispatch, table, threads: 2).Text);
        Assert.Equal(one, Each(Dispatch, table, threads: 5).Text);
    }

    [Fact]
    public void ARowThatFailsHasItsStatusAndEmptyCells()
    {
        var (csv, summary) = Each(Dispatch, "load,most[1]\n500,30\n40,30\n40,-1\n45,30\n", only: ["planner"]);
        Assert.Equal(
            "load,most[1],status,planner\n500,30,infeasible,\n40,30,converged,500\n40,-1,invalid,\n45,30,converged,600\n",
            csv
        );
        Assert.Equal((SolveStatus.Infeasible, 2), (summary.Status, summary.Solved));
        Assert.Contains(summary.Warnings, warning =>
            warning.StartsWith("rows.csv:4: invalid", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void ARowMayDecideTheSizeOfASet()
    {
        string csv = Each(
            "param n = 2;set F = 1..n;player firm[f in F];  var q[f];  maximize (12 - sum(q[g] for g in F)) * q[f]",
            "n\n1\n3\n2\n",
            only: ["q"]
        ).Text;
        Near([6, 3, 4], Column(csv, "q[1]"), 1e-9);
        Assert.Equal([true, false, true], Column(csv, "q[3]").Select(double.IsNaN));
    }

    [Fact]
    public void SampledRowsHaveIntervals()
    {
        string csv = Each("param p = 4;random d ~ uniform(0, 100);var x;maximize p * min(x, d) - x", "p\n4\n10\n").Text;
        Assert.All(Column(csv, "x low").Zip(Column(csv, "x high"), [75.0, 90]), row =>
            Assert.InRange(row.Third, row.First - 0.1, row.Second + 0.1)
        );
    }

    [Fact]
    public void TextStaysTextAndAFileAsItWasSavedGivesTheSameTable()
    {
        string clean = Each(Dispatch, "id,note,load\n007,=SUM(A1),40.5\n8,1.5,70\n", only: ["planner"]).Text;
        Assert.Equal("id,note,load,status,planner\n007,'=SUM(A1),40.5,converged,510\n8,1.5,70,converged,1250\n", clean);
        Assert.Equal(
            clean,
            Each(
                Dispatch,
                "\uFEFFHourly loads\r\nid;note;load\r\n007;=SUM(A1);40,5\r\n\r\n8;1,5;70\r\n",
                only: ["planner"]
            ).Text
        );
    }

    [Theory]
    [InlineData("load,cots[2]", "did you mean 'cost[2]'")]
    [InlineData("cost[2],load (MW)", "did you mean 'load'")]
    [InlineData("cost[2],Load", "is taken as 'load'")]
    public void AColumnThatNearlyMatchesGetsAWarning(string header, string warning) =>
        Assert.Contains(Each(Dispatch, header + "\n40,40\n").Summary.Warnings, each =>
            each.Contains(warning, StringComparison.Ordinal)
        );

    [Theory]
    [InlineData("hour,load\n1,40\n2,forty\n", "rows.csv:3:2: column 'load': 'forty' is not a number")]
    [InlineData("hour,load\n1,40\n2,\n", "rows.csv:3:2: column 'load': the value is missing")]
    [InlineData("hour,laod\n1,40\n", "did you mean 'load'")]
    [InlineData("load,load\n1,40\n", "both named 'load'")]
    public void ABadTableIsRefusedBeforeAnythingIsSolved(string table, string message) =>
        Assert.Contains(message, Refusal(() => Each(Dispatch, table)).Message);

    [Theory]
    [InlineData("\n", "utf-8")]
    [InlineData("\r\n", "utf-16")]
    [InlineData("\r", "utf-8")]
    public void ALongTableIsReadInPiecesAsItIsWhole(string lineEnd, string encoding)
    {
        var rows = Enumerable
            .Range(0, 60_000)
            .Select(k =>
                Invariant($"{k};\"é; \"\"{k}\"\"{(k % 3 == 0 ? lineEnd + "more" : "")}\";{k % 97},5;5\" pipe")
            );
        var files = new JobFiles(
            new()
            {
                ["t.csv"] = Encoding
                    .GetEncoding(encoding)
                    .GetBytes(string.Join(lineEnd, rows.Prepend("id;note;value;part"))),
            }
        );
        using var pieces = new TablePieces(files, "t.csv");
        Assert.InRange(pieces.Read().Count(), 3, 10);
        Assert.Equal(Cells(Table.Load(files, "t.csv", Header.Required)), pieces.Read().SelectMany(Cells));

        static IEnumerable<(int, string, double)> Cells(Table table) =>
            Enumerable
                .Range(0, table.Rows)
                .Select(row => (table.LineOf(row), table.Label(row, 1), table.Number(row, 2)));
    }

    [Fact]
    public void AResumedJobWritesWhatADirectOneDoes()
    {
        var files = Files(
            Dispatch,
            Csv("load", Enumerable.Range(0, 5000).Select(k => new[] { k == 7 ? 999 : 60 + 55 * Math.Sin(k) }))
        );
        var checkpoints = new List<byte[]>();
        var direct = Run(SaveInto(checkpoints), threads: 1);
        Assert.InRange(checkpoints.Count, 3, 10);
        foreach (byte[] checkpoint in checkpoints)
        {
            var resumed = Run(new() { Resume = checkpoint }, threads: 2);
            Assert.Equal(direct.Artifact, resumed.Artifact);
            Assert.Equal(
                Timeless(Encoding.UTF8.GetString(direct.Json)),
                Timeless(Encoding.UTF8.GetString(resumed.Json))
            );
        }

        JobOutput Run(Checkpointing saving, int threads) =>
            new SolveKind().Run(
                new(
                    new Work("solve", """{"file": "m.eqm", "each": "rows.csv"}""") { Threads = threads },
                    files,
                    saving,
                    default
                )
            );
    }

    private static double MeritOrder(double load, double[] costs, double[] capacities)
    {
        double total = 0;
        foreach (var (cost, capacity) in costs.Zip(capacities).OrderBy(plant => plant.First))
        {
            total += cost * Math.Min(load, capacity);
            load -= Math.Min(load, capacity);
        }

        return total;
    }
}
