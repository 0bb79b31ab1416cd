using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// A two-stage market, beside Clarabel on its planner's extensive form. The error is the largest relative
/// difference between the two sides' capacities.
/// </summary>
internal static class StagedMarket
{
    private const int Scenarios = 10_000;
    private const int ManyScenarios = 100_000;
    private const int MostScenarios = 1_000_000;

    public static void Run()
    {
        Compare("elastic demand", "0.2", "elastic");
        Compare("lost load", "0", "lost");
    }

    private static void Compare(string demand, string response, string peerProblem)
    {
        string[] few = [Prepare(Scenarios), "--set", $"response={response}"];
        string[] many = [Prepare(ManyScenarios), .. few[1..]];
        var ours = Solve(5, few);
        var theirs = Json(SolverPython("stages.py", Path.GetDirectoryName(few[0])!, peerProblem));
        double error = ours.GetProperty("variables")
            .EnumerateObject()
            .Zip(theirs.GetProperty("built").EnumerateArray(), (own, other) =>
                Math.Abs(own.Value.Number("value") - other.GetDouble()) / Math.Max(1, other.GetDouble())
            )
            .Max();
        double seconds = ours.Number("seconds");
        Row(
            $"expansion.eqm, {demand}, {Scenarios:N0} scenarios",
            seconds,
            error,
            "Clarabel",
            theirs.Number("seconds"),
            "",
            theirs.Number("seconds") / seconds,
            "10"
        );

        double longer = Solve(3, many).Number("seconds");
        Row(
            $"the same, {ManyScenarios:N0} scenarios",
            longer,
            "",
            $"{Scenarios:N0}",
            seconds,
            "",
            longer / seconds,
            "at most 15"
        );
        Row(
            "its peak memory",
            $"{Whole(1, Command, ["solve", .. many]).Megabytes:F0} MB",
            "",
            "",
            "",
            "",
            "",
            "under 1,000 MB"
        );

        var largest = Whole(1, Command, ["solve", Prepare(MostScenarios), .. few[1..]]);
        Row($"the same, {MostScenarios:N0} scenarios", largest.Seconds, "", "", "", "", "", "");
        Row("its peak memory", $"{largest.Megabytes:F0} MB", "", "", "", "", "", "under 3,000 MB");
    }

    /// <summary>Returns the path of the model, beside a table of so many rows.</summary>
    private static string Prepare(int scenarios)
    {
        string folder = Directory.CreateDirectory(Path.Combine(Cache, $"expansion-{scenarios}")).FullName;
        string model = Path.Combine(folder, "expansion.eqm");
        File.Copy(Repository.File("benchmarks/Equilibria.Benchmarks/models/expansion.eqm"), model, overwrite: true);
        SolverPython("stages.py", folder, "write", $"{scenarios}");
        return model;
    }
}
