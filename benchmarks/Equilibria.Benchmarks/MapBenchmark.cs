using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Studies;
using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Sampled map evaluations on one thread, random draws included: blocks in SIMD lanes, single samples, and NumPy.
/// </summary>
public class MapBenchmark
{
    private const int Samples = 1 << 16;

    private readonly SampleSet samples = SampleSet.Independent(1, Samples);
    private Oracle oracle = null!;
    private double[] x = [];
    private double[] g = [];

    [Params("utility", "newsvendors")]
    public string Model { get; set; } = "";

    public static void Run()
    {
        EvaluationTable();
        RsaTable();
        SizeTable();
    }

    private static void EvaluationTable()
    {
        var config = ManualConfig
            .CreateEmpty()
            .AddColumnProvider(DefaultColumnProviders.Instance)
            .AddDiagnoser(MemoryDiagnoser.Default)
            .WithArtifactsPath(Cache)
            .AddLogger(BenchmarkDotNet.Loggers.NullLogger.Instance)
            .AddJob(
                Job.Default.WithToolchain(InProcessNoEmitToolchain.Instance)
                    .WithWarmupCount(2)
                    .WithIterationCount(7)
                    .WithIterationTime(Perfolizer.Horology.TimeInterval.FromMilliseconds(200))
            );
        var reports = BenchmarkRunner.Run<MapBenchmark>(config).Reports;
        Header(
            "model",
            "blocks, millions/s",
            "single samples",
            "NumPy",
            "blocks / NumPy",
            "blocks / single",
            "bytes allocated"
        );
        foreach (var pair in reports.GroupBy(report => (string)report.BenchmarkCase.Parameters["Model"]))
        {
            var nanoseconds = pair.ToDictionary(
                report => report.BenchmarkCase.Descriptor.WorkloadMethod.Name,
                report => report.ResultStatistics!.Median
            );
            double blocks = 1e3 / nanoseconds[nameof(Blocks)];
            double single = 1e3 / nanoseconds[nameof(OneByOne)];
            double numpy = Json(Python("maps.py", pair.Key)).Number("rate") / 1e6;
            Row(
                pair.Key,
                blocks,
                single,
                numpy,
                blocks / numpy,
                blocks / single,
                pair.Sum(report => report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase) ?? 0)
            );
        }
    }

    private static void RsaTable()
    {
        var problem = Repository.Problem("utility");
        var options = new SolveOptions
        {
            Method = "rsa",
            Samples = 100_000,
            Threads = 1,
        };
        var command = Solve(
            runs: 5,
            Repository.Example("utility"),
            "--method",
            "rsa",
            "--samples",
            "100000",
            "--threads",
            "1"
        );
        double ours = command.Number("seconds");
        double loop = Median(5, () => Seconds(() => Trajectory.Of(problem, options, [100_000])));
        double theirs = Json(Python("maps.py", "rsa")).Number("seconds");
        Header("rsa, 100,000 samples on utility.eqm", "seconds", "NumPy's loop, seconds", "ratio");
        Row("the method, with its pilot", loop, theirs, theirs / loop);
        Row("solve in a fresh process, with intervals and regret", ours, theirs, theirs / ours);
    }

    private static void SizeTable()
    {
        Header(
            "many-firms.eqm, players",
            "load, compile and evaluate once, seconds",
            "one evaluation, ms",
            "memory in use, MB"
        );
        foreach (int n in (int[])[10_000, 100_000])
        {
            Oracle built = null!;
            double[] at = new double[n];
            double[] map = new double[n];
            var set = SampleSet.Independent(1, 1);
            var parameters = new Dictionary<string, double> { ["n"] = n };

            void LoadAndEvaluate()
            {
                var model = Equilibria.Model.Load(Repository.Example("many-firms"), parameters);
                built = new Oracle(model.Compile(), new ComputePool(1));
                built.Sample(at, set, 0, map);
            }

            double loading = Median(3, () => Seconds(LoadAndEvaluate));
            Row(
                n,
                loading,
                1e3 * Median(21, () => Seconds(() => built.Sample(at, set, 0, map))),
                GC.GetTotalMemory(forceFullCollection: true) / 1e6
            );
            GC.KeepAlive(built);
        }
    }

    [GlobalSetup]
    public void Setup()
    {
        var problem = Repository.Problem(Model);
        oracle = new Oracle(problem, new ComputePool(1));
        x = Kernels.Filled(problem.Dimension, Model == "utility" ? 0.05 : 84);
        g = new double[problem.Dimension];
    }

    [Benchmark(OperationsPerInvoke = Samples)]
    public void Blocks() => oracle.Mean(x, samples.Renew(samples.Key + 1, Samples), Smoothing.None, [], g);

    [Benchmark(OperationsPerInvoke = Samples)]
    public void OneByOne()
    {
        for (int k = 0; k < Samples; k++)
        {
            oracle.Sample(x, samples, k, g);
        }
    }
}
