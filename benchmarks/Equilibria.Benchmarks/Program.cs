using Equilibria.Benchmarks;

// Each benchmark prints the Markdown table that docs/performance.md holds.
var benchmarks = new Dictionary<string, Action<string[]>>
{
    ["maps"] = _ => MapBenchmark.Run(),
    ["coverage"] = Accuracy.Run,
    ["svm"] = SvmBenchmark.Run,
    ["peers"] = PeerBenchmark.Run,
    ["public"] = PublicSets.Run,
    ["smps"] = StochasticPrograms.Run,
    ["rows"] = RowsOfData.Run,
    ["leaders"] = _ => Leaders.Run(),
    ["kernels"] = _ => KernelBenchmark.Run(),
    ["libraries"] = _ => LibraryBenchmark.Run(),
    ["faults"] = FaultRun.Run,
};
if (args.Length == 0 || !benchmarks.TryGetValue(args[0], out var run))
{
    Console.Error.WriteLine(
        "usage: dotnet run --project benchmarks/Equilibria.Benchmarks "
            + $"-c Release -- {string.Join('|', benchmarks.Keys)}"
    );
    return 2;
}
run(args[1..]);
return 0;
