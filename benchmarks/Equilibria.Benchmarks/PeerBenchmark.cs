using System.Text.Json;
using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Equilibria beside the solvers that users would pick instead. Every time is from a fresh process, and every error is
/// computed here from the returned point.
/// </summary>
internal static class PeerBenchmark
{
    private const int Order = 1000;

    /// <summary>Runs every row, or those that are named.</summary>
    public static void Run(string[] names)
    {
        Python("solvers.py", "data", Cache);
        Header("work", "ours, s", "our error", "against", "its time, s", "its error", "ratio", "target");
        RunNamed(
            names,
            new()
            {
                ["game"] = Game,
                ["utility"] = Utility,
                ["affine"] = Affine,
                ["hydro"] = SparseMarket.Hydro,
                ["network"] = SparseMarket.Network,
                ["roads"] = SparseMarket.Roads,
                ["city"] = SparseMarket.City,
                ["slopes"] = SparseMarket.Slopes,
                ["stages"] = StagedMarket.Run,
                ["threads"] = Threads,
                ["hours"] = SparseMarket.Hours,
                ["players"] = Players,
                ["start"] = StartUp,
            }
        );
    }

    /// <summary>The rows for how a whole process's time and memory grow with a model.</summary>
    public static void Growth(string work, ProcessCost large, string against, ProcessCost small, string target)
    {
        Row(
            $"{work}, whole process",
            large.Seconds,
            "",
            against,
            small.Seconds,
            "",
            large.Seconds / small.Seconds,
            target
        );
        Row(
            "the same, peak memory",
            $"{large.Megabytes:F0} MB",
            "",
            against,
            $"{small.Megabytes:F0} MB",
            "",
            large.Megabytes / small.Megabytes,
            target
        );
    }

    private static double[] Point(JsonElement result) =>
        [.. result.GetProperty("variables").EnumerateObject().Select(entry => entry.Value.Number("value"))];

    private static void Against(
        string work,
        JsonElement ours,
        double error,
        string peer,
        JsonElement theirs,
        string target
    ) =>
        Row(
            work,
            ours.Number("seconds"),
            error,
            peer,
            theirs.Number("seconds"),
            theirs.Number("error"),
            theirs.Number("seconds") / ours.Number("seconds"),
            target
        );

    private static void Game()
    {
        string path = Path.Combine(Cache, "game.csv");
        var ours = Solve(5, path, "--tolerance", "1e-6");
        double[] mix = Point(ours);
        double[] payoffs = MatrixGame.Load(path).Grid.Values;
        var all = Enumerable.Range(0, Order);
        double gap =
            all.Max(i => all.Sum(j => payoffs[i * Order + j] * mix[Order + j]))
            - all.Min(j => all.Sum(i => payoffs[i * Order + j] * mix[i]));
        Against(
            "1000×1000 zero-sum game, gap 1e-6",
            ours,
            gap,
            "HiGHS, interior point",
            Json(Python("solvers.py", "game", Cache)),
            "10"
        );
    }

    private static void Utility()
    {
        var runs = Enumerable
            .Range(1, 7)
            .Select(seed => Solve(1, Repository.Example("utility"), "--tolerance", "1e-4", "--seed", $"{seed}"))
            .ToList();
        var theirs = Json(Python("solvers.py", "utility", Cache));
        double error = runs.Select(run => Point(run).Zip(KnownAnswers.Utility, (a, b) => Math.Abs(a - b)).Max())
            .Order()
            .ElementAt(3);
        Against(
            "utility.eqm at 1e-4, with intervals",
            runs.OrderBy(run => run.Number("seconds")).ElementAt(3),
            error,
            $"SLSQP on {theirs.Number("points"):N0} Sobol points",
            theirs,
            "3"
        );
    }

    private static void Affine()
    {
        string project = Repository.File("benchmarks/AffineSolve");
        string precompiled = Publish(project, "AffineSolve");
        string portable = Publish(project, "AffineSolve", "-p:Precompiled=false");
        JsonElement Ours(string program, string name, params string[] numbers) =>
            MedianRun(7, () => Execute(program, [Path.Combine(Cache, $"{name}.bin"), .. numbers]));
        var lcp = Ours(precompiled, "lcp", "0", "Infinity", "1e-8");
        var jitted = Ours(portable, "lcp", "0", "Infinity", "1e-8");
        var skew = Ours(precompiled, "skew", "-1", "1", "1e-6");
        var siconos = MedianRun(7, () => Python("solvers.py", "lcp", Cache));
        Against(
            "monotone complementarity, n = 1000, 1e-8",
            lcp,
            lcp.Number("error"),
            "Siconos, Fischer-Burmeister Newton",
            siconos,
            "3"
        );
        Against("the same, not precompiled", jitted, jitted.Number("error"), "", siconos, "3");
        Row("the same, solved a second time in one process", lcp.Number("again"), "", "", "", "", "", "");
        Row(
            "skew-symmetric box problem, n = 1000, 1e-6",
            skew.Number("seconds"),
            skew.Number("error"),
            "",
            "",
            "",
            "",
            "solved"
        );
    }

    private static void Threads()
    {
        double On(string threads) =>
            Solve(3, Repository.Example("utility"), "--tolerance", "1e-5", "--threads", threads).Number("seconds");
        double two = On("2");
        double one = On("1");
        Row("utility.eqm at 1e-5 on two threads", two, "", "one thread", one, "", one / two, "1.8");
    }

    private static void Players()
    {
        var small = Whole(3, Command, "solve", Repository.Example("many-firms"), "--set", "n=100000");
        var large = Whole(1, Command, "solve", Repository.Example("many-firms"), "--set", "n=1000000");
        Growth("many-firms.eqm, 1,000,000 players", large, "100,000 players", small, "at most 12");
    }

    private static void StartUp()
    {
        string folder = Directory.CreateDirectory(Path.Combine(Cache, "hello-source")).FullName;
        File.WriteAllText(Path.Combine(folder, "Program.cs"), "System.Console.WriteLine(\"Hello\");");
        File.WriteAllText(
            Path.Combine(folder, "hello.csproj"),
            """
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net10.0</TargetFramework>
                <PublishReadyToRun>true</PublishReadyToRun>
                <InvariantGlobalization>true</InvariantGlobalization>
                <TieredPGO>false</TieredPGO>
                <ConcurrentGarbageCollection>false</ConcurrentGarbageCollection>
                <RetainVMGarbageCollection>true</RetainVMGarbageCollection>
              </PropertyGroup>
            </Project>
            """
        );
        string hello = Publish(folder, "hello");
        foreach (string example in (string[])["duopoly", "power-market"])
        {
            var pairs = Enumerable
                .Range(0, 31)
                .Select(_ =>
                    (
                        Ours: Seconds(() => Execute(Command, "solve", Repository.Example(example))),
                        Hello: Seconds(() => Execute(hello))
                    )
                )
                .ToList();
            double ours = pairs.Select(pair => pair.Ours).Order().ElementAt(15);
            double theirs = pairs.Select(pair => pair.Hello).Order().ElementAt(15);
            Row($"solve {example}.eqm, whole process", ours, "", "hello world", theirs, "", ours / theirs, "at most 3");
        }
    }
}
