using System.Text.Json;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Folders of public problems, beside HiGHS and Clarabel. Each solver gets the shifted geometric mean of its times, in
/// which a miss counts as the time limit.
/// </summary>
internal static class PublicSets
{
    private const double TimeLimit = 20;
    private const double Shift = 0.1;

    /// <summary>A peer whose objective differs from a verified one by more than this, relatively, has missed.</summary>
    private const double Agreement = 1e-4;

    private static readonly string[] Endings = [".mps", ".qps", ".mps.gz", ".qps.gz"];

    public static void Run(string[] folders)
    {
        Header("set", "solver", "solved", "seconds", "our speed-up");
        Array.ForEach(folders, RunFolder);
    }

    private static void RunFolder(string folder)
    {
        var times = new OrderedDictionary<string, List<double>>();
        var files = Directory.GetFiles(folder, "*", SearchOption.AllDirectories).Where(IsProblem);
        foreach (var (solver, seconds) in files.Order().SelectMany(Times))
        {
            times.TryAdd(solver, []);
            times[solver].Add(seconds);
        }

        foreach (var (solver, all) in times)
        {
            Row(
                new DirectoryInfo(folder).Name,
                solver,
                $"{all.Count(seconds => seconds < TimeLimit)} of {all.Count}",
                Mean(all),
                Mean(all) / Mean(times["ours"])
            );
        }
    }

    private static bool IsProblem(string file) =>
        Endings.Any(ending => file.EndsWith(ending, StringComparison.OrdinalIgnoreCase))
        || (
            Path.GetFileName(file) == "opf.eqm" && File.Exists(Path.Combine(Path.GetDirectoryName(file)!, "buses.csv"))
        );

    private static IEnumerable<(string Solver, double Seconds)> Times(string file)
    {
        var ours = Solve(1, file, "--time-limit", $"{TimeLimit}");
        bool isSolved = ours.GetProperty("status").GetString() == "converged";
        yield return ("ours", isSolved ? ours.Number("seconds") : TimeLimit);

        double? optimum = isSolved
            ? ours.GetProperty("players").GetProperty("planner").GetProperty("objective").Number("value")
            : null;
        foreach (var peer in Json(SolverPython("public.py", file)).EnumerateObject())
        {
            yield return (
                peer.Name,
                IsRight(peer.Value.GetProperty("objective"), optimum)
                    ? Math.Min(TimeLimit, peer.Value.Number("seconds"))
                    : TimeLimit
            );
        }
    }

    private static bool IsRight(JsonElement objective, double? optimum) =>
        objective.ValueKind == JsonValueKind.Number
        && (
            optimum is not { } known
            || Math.Abs(objective.GetDouble() - known) <= Agreement * Math.Max(1, Math.Abs(known))
        );

    private static double Mean(List<double> times) =>
        Math.Exp(times.Average(seconds => Math.Log(seconds + Shift))) - Shift;
}
