using Equilibria.Tests.Support;
using MathNet.Numerics.Distributions;
using static System.FormattableString;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>A model solved for each row of data, and fitted to data.</summary>
internal static class RowsOfData
{
    private const int Firms = 20;
    private const int EstimatedCosts = 9;
    private const double Slope = 0.1;
    private const double Capacity = 150;

    private const string Market = """
        set F = 1..20
        param cost[f in F] = 10 + 2 * f
        param slope = 0.1
        param level = 100
        param fuel = 8
        let paid = level - slope * sum(q[f] for f in F)
        player firm[f in F]
          var q[f] in [0, 150]
          maximize (paid - cost[f] - (if mod(f, 2) == 0 then fuel else 0)) * q[f]
        report price = paid
        """;

    private static readonly string Folder = Directory.CreateDirectory(Path.Combine(Cache, "rows")).FullName;

    public static void Run(string[] names)
    {
        Header("work", "measured", "against", "target");
        RunNamed(
            names,
            new()
            {
                ["each"] = Each,
                ["fit"] = Fit,
                ["coverage"] = Coverage,
            }
        );
    }

    private static void Each()
    {
        var random = new Random(1);
        string network = File.ReadAllText(Repository.File("benchmarks/Equilibria.Benchmarks/models/network.eqm"));
        string model = Write(
            "network.eqm",
            ["param level = 1", network.Replace("buses.load[n]", "level * buses.load[n]")]
        );
        string hours = Write(
            "hours.csv",
            [
                "level",
                .. Enumerable
                    .Range(0, 8760)
                    .Select(t =>
                        Invariant($"{0.8 + 0.15 * Math.Sin(t * Math.PI / 12) + 0.1 * (random.NextDouble() - 0.5):F6}")
                    ),
            ]
        );
        SolverPython("markets.py", "network", Folder, "write", "11");

        var ours = Whole(
            5,
            Command,
            "solve",
            model,
            "--each",
            hours,
            "--only",
            "planner",
            "--output",
            Path.Combine(Folder, "ours.csv")
        );
        var theirs = MedianRun(3, () => SolverPython("hourly.py", Folder));
        Row(
            "8,760 hours of dispatch on 11×11 buses, whole process",
            Invariant($"{ours.Seconds:F2} s, {ours.Megabytes:F0} MB"),
            Invariant(
                $"HiGHS's solves alone: {theirs.Number("seconds"):F2} s; costs agree to {theirs.Number("difference"):G2}"
            ),
            Invariant($"ratio {theirs.Number("seconds") / ours.Seconds:F2}, at least 1")
        );
    }

    private static void Fit()
    {
        string[] arguments = Arguments(seed: 1, rows: 10_000);
        Row(
            "a fit of 10 parameters to 10,000 rows of 20 firms, whole process",
            Invariant($"{Whole(3, Command, arguments).Seconds:F1} s"),
            "",
            "under 10 s"
        );
    }

    private static void Coverage()
    {
        const int Seeds = 200;
        int held = 0;
        for (int seed = 1; seed <= Seeds; seed++)
        {
            var estimates = Json(Execute(Command, [.. Arguments(seed, rows: 300), "--json"])).GetProperty("estimates");
            held += estimates
                .EnumerateObject()
                .Index()
                .Count(each =>
                    each.Item.Value.Number("low") <= Truth(each.Index)
                    && Truth(each.Index) <= each.Item.Value.Number("high")
                );
        }

        Row(
            "its intervals hold the truth, over 200 sets of 300 rows",
            Invariant($"{100.0 * held / (Seeds * (EstimatedCosts + 1)):F1}%"),
            "",
            "92% to 98%"
        );

        static double Truth(int estimate) => estimate < EstimatedCosts ? CostOf(estimate + 1, fuel: 0) : Slope;
    }

    private static double CostOf(int firm, double fuel) => 10 + 2 * firm + (firm % 2 == 0 ? fuel : 0);

    /// <summary>
    /// For data with one shock that all columns of a row share, and a start at which every cost is 25.
    /// </summary>
    private static string[] Arguments(int seed, int rows)
    {
        var random = new Random(seed);
        var firms = Enumerable.Range(1, Firms);
        string header = $"level,fuel,{string.Join(',', firms.Select(firm => Invariant($"q[{firm}]")))},price";
        string data = Write("market.csv", [header, .. Enumerable.Range(0, rows).Select(_ => Observe())]);
        var costs = firms
            .Take(EstimatedCosts)
            .SelectMany(firm =>
                new[] { "--estimate", Invariant($"cost[{firm}]"), "--set", Invariant($"cost[{firm}]=25") }
            );
        return ["fit", Write("market.eqm", [Market]), data, .. costs, "--estimate", "slope", "--set", "slope=0.2"];

        string Observe()
        {
            double level = 40 + 360 * random.NextDouble();
            double fuel = 2 + 10 * random.NextDouble();
            double shock = Normal.Sample(random, 0, 1);
            IEnumerable<double> Outputs(double at) =>
                firms.Select(firm => Math.Clamp((at - CostOf(firm, fuel)) / Slope, 0, Capacity));
            double price = MathNet.Numerics.RootFinding.Brent.FindRoot(
                at => level - Slope * Outputs(at).Sum() - at,
                0,
                level
            );
            double[] row =
            [
                level,
                fuel,
                .. Outputs(price).Select(output => output + Normal.Sample(random, 3 * shock, 3)),
                price + Normal.Sample(random, -shock, 0.3),
            ];
            return string.Join(',', row.Select(value => Invariant($"{value}")));
        }
    }

    private static string Write(string name, string[] lines)
    {
        string path = Path.Combine(Folder, name);
        File.WriteAllLines(path, lines);
        return path;
    }
}
