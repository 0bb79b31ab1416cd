using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Equilibria.Tests.Support;

namespace Equilibria.Benchmarks;

/// <summary>Timing, and other processes.</summary>
internal static class Harness
{
    /// <summary>Data sets and builds are kept here between runs.</summary>
    public static string Cache { get; } =
        Directory.CreateDirectory(Path.Combine(Path.GetTempPath(), "equilibria-benchmarks")).FullName;

    /// <summary>The published command, or the one that the variable EQUILIBRIA names.</summary>
    public static string Command =>
        field ??= Environment.GetEnvironmentVariable("EQUILIBRIA")
            ?? Publish(Repository.File("src/Equilibria.Cli"), "equilibria");

    private static string CondaPython => field ??= InstallSolvers();

    public static string Publish(string project, string name, params string[] properties)
    {
        string folder = Path.Combine(Cache, name + new string([.. string.Concat(properties).Where(char.IsLetter)]));
        Execute("dotnet", ["publish", project, "-c", "Release", "-o", folder, .. properties]);
        return Path.Combine(folder, name);
    }

    public static double Seconds(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public static double Best(int runs, Action action) => Enumerable.Range(0, runs).Min(_ => Seconds(action));

    public static double Median(int runs, Func<double> measure) =>
        Enumerable.Range(0, runs).Select(_ => measure()).Order().ElementAt(runs / 2);

    public static string Execute(string program, params string[] arguments)
    {
        var info = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true };

        // Settings that hold OpenBLAS to an older processor would handicap the peers.
        info.Environment.Remove("OPENBLAS_CORETYPE");
        info.Environment.Remove("OPENBLAS_L2_SIZE");
        using var process = Process.Start(info)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        // A run that stops short of its tolerance still prints a result.
        const int Stopped = 3;
        if (process.ExitCode is not (0 or Stopped))
        {
            string line = string.Join(' ', arguments);
            throw new InvalidOperationException($"{program} {line} ended with {process.ExitCode}:\n{output}");
        }

        return output;
    }

    /// <summary>Measures a process by GNU time.</summary>
    private static ProcessCost Once(string program, params string[] arguments)
    {
        string log = Path.Combine(Cache, "time.log");
        double seconds = Seconds(() => Execute("/usr/bin/time", ["-f", "%M", "-o", log, program, .. arguments]));
        double kilobytes = double.Parse(File.ReadAllText(log), CultureInfo.InvariantCulture);
        return new(seconds, kilobytes / 1024);
    }

    /// <summary>The run with the median time.</summary>
    public static ProcessCost Whole(int runs, string program, params string[] arguments) =>
        Enumerable.Range(0, runs).Select(_ => Once(program, arguments)).OrderBy(run => run.Seconds).ElementAt(runs / 2);

    /// <summary>Runs a script with Debian's Python, which finds Debian's libraries.</summary>
    public static string Python(string script, params string[] arguments) =>
        Execute("/usr/bin/python3", [Peer(script), .. arguments]);

    /// <summary>Runs a script that needs HiGHS or Clarabel.</summary>
    public static string SolverPython(string script, params string[] arguments) =>
        Execute(CondaPython, ["-B", Peer(script), .. arguments]);

    private static string Peer(string script) => Repository.File($"benchmarks/Equilibria.Benchmarks/peers/{script}");

    private static string InstallSolvers()
    {
        string prefix = Path.Combine(Cache, "solvers");
        string python = Path.Combine(prefix, "bin", "python");
        if (!File.Exists(python))
        {
            Execute(
                "micromamba",
                [
                    "create",
                    "-y",
                    "-p",
                    prefix,
                    "--override-channels",
                    "-c",
                    "conda-forge",
                    "highspy",
                    "clarabel",
                    "scipy",
                ]
            );
        }

        return python;
    }

    public static JsonElement Json(string text) => JsonDocument.Parse(text).RootElement;

    public static double Number(this JsonElement json, string name) => json.GetProperty(name).GetDouble();

    /// <summary>Of some runs that print JSON, the one that reports the median time.</summary>
    public static JsonElement MedianRun(int runs, Func<string> run) =>
        Enumerable.Range(0, runs).Select(_ => Json(run())).OrderBy(json => json.Number("seconds")).ElementAt(runs / 2);

    /// <summary>The median of some solves, each in a fresh process.</summary>
    public static JsonElement Solve(int runs, params string[] arguments) =>
        MedianRun(runs, () => Execute(Command, ["solve", .. arguments, "--json"]));

    /// <summary>Runs the parts that are named, or all of them if none is.</summary>
    public static void RunNamed(string[] names, OrderedDictionary<string, Action> parts)
    {
        foreach (var (name, run) in parts)
        {
            if (names.Length == 0 || names.Contains(name))
            {
                run();
            }
        }
    }
}

/// <summary>What a whole process took: wall time, and peak memory.</summary>
internal readonly record struct ProcessCost(double Seconds, double Megabytes);
