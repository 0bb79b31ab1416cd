using System.Text.Json;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Programs in SMPS form, each solved to a gap by sample average approximation. The arguments are pairs of a core file
/// and its gap.
/// </summary>
internal static class StochasticPrograms
{
    private const double TimeLimit = 60;

    public static void Run(string[] arguments)
    {
        Header("program", "gap", "status", "objective", "regret_high", "seconds");
        foreach (string[] pair in arguments.Chunk(2))
        {
            var result = Solve(1, pair[0], "--gap", pair[1], "--time-limit", $"{TimeLimit}");
            var planner = result.GetProperty("players").GetProperty("planner");
            Row(
                Path.GetFileNameWithoutExtension(pair[0]),
                pair[1],
                result.GetProperty("status").GetString()!,
                Interval(planner.GetProperty("objective")),
                $"{planner.GetProperty("regret_high")}",
                result.Number("seconds")
            );
        }
    }

    private static string Interval(JsonElement estimate) =>
        $"{estimate.GetProperty("low")} to {estimate.GetProperty("high")}";
}
