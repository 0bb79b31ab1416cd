using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Equilibria.Tests.Support;

namespace Equilibria.Benchmarks;

/// <summary>Timing, other processes, and tables.</summary>
internal static class Harness
{
    /// <summary>Data sets and builds are kept here between runs.</summary>
    public static string Cache { get; } =
        Directory.CreateDirectory(Path.Combine(Path.GetTempPath(), "equilibria-benchmarks")).FullName;

    /// <summary>The published command, or the one that the variable EQUILIBRIA names.</summary>
    public static string Command =>
        field ??= Environment.GetEnvironmentVariable("EQUILIBRIA")
            ?? Publish(Repository.File("src/Equilibria.Cli"), "equilibria");

    public static string Publish(string project, string name)
    {
        Execute("dotnet", "publish", project, "-c", "Release", "-o", Path.Combine(Cache, name));
        return Path.Combine(Cache, name, name);
    }

    public static double Seconds(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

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
        return process.ExitCode == 0
            ? output
            : throw new InvalidOperationException(
                $"{program} {string.Join(' ', arguments)} ended with {process.ExitCode}:\n{output}"
            );
    }

    /// <summary>A whole process's wall time and peak memory in megabytes, by GNU time.</summary>
    private static (double Seconds, double Megabytes, string Output) Once(string program, params string[] arguments)
    {
        string log = Path.Combine(Cache, "time.log"),
            output = "";
        double seconds = Seconds(() =>
            output = Execute("/usr/bin/time", ["-f", "%M", "-o", log, program, .. arguments])
        );
        return (seconds, double.Parse(File.ReadAllText(log), CultureInfo.InvariantCulture) / 1024, output);
    }

    /// <summary>The run with the median time.</summary>
    public static (double Seconds, double Megabytes, string Output) Whole(
        int runs,
        string program,
        params string[] arguments
    ) =>
        Enumerable.Range(0, runs).Select(_ => Once(program, arguments)).OrderBy(run => run.Seconds).ElementAt(runs / 2);

    public static string Python(string script, params string[] arguments) =>
        Execute(
            "/usr/bin/python3",
            [Repository.File($"benchmarks/Equilibria.Benchmarks/peers/{script}"), .. arguments]
        );

    public static JsonElement Json(string text) => JsonDocument.Parse(text).RootElement;

    public static double Number(this JsonElement json, string name) => json.GetProperty(name).GetDouble();

    public static void Header(params string[] names)
    {
        Console.WriteLine();
        Row(names);
        Row([.. names.Select(_ => "---")]);
    }

    public static void Row(params object[] cells) =>
        Console.WriteLine(
            $"| {string.Join(" | ", cells.Select(cell => cell is double number ? double.IsNaN(number) ? "not reached" : number.ToString(number is >= 100 and < 1e6 ? "F0" : "G3", CultureInfo.InvariantCulture) : cell))} |"
        );
}
