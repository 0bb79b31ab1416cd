using System.Text.Json;
using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>One of the models in models/, with tables of some size, and its rows of the peers' table.</summary>
internal sealed class SparseMarket
{
    private const int HoursInYear = 8760;

    private readonly string name;
    private readonly string folder;
    private readonly string model;

    private SparseMarket(string name, int size)
    {
        this.name = name;
        folder = Directory.CreateDirectory(Path.Combine(Cache, $"{name}-{size}")).FullName;
        model = Path.Combine(folder, $"{name}.eqm");
        File.Copy(Repository.File($"benchmarks/Equilibria.Benchmarks/models/{name}.eqm"), model, overwrite: true);
        Script("write", $"{size}");
    }

    public static void Hydro() =>
        new SparseMarket("hydro", HoursInYear).Race("hydro.eqm, 8,760 hours", "cvxopt, on the potential", "5");

    /// <summary>What one parameter's slopes add to a solve.</summary>
    public static void Slopes()
    {
        string model = new SparseMarket("hydro", HoursInYear).model;
        double plain = Solve(7, model).Number("seconds");
        double added = Solve(7, model, "--sensitivity", "inflow").Number("seconds") - plain;
        Row("hydro.eqm, slopes by one parameter", added, "", "the solve", plain, "", added / plain, "at most 0.2");
    }

    public static void Network() =>
        new SparseMarket("network", 30).Race("network.eqm, 30×30 buses", "the faster of HiGHS's methods", "1");

    public static void Roads()
    {
        var roads = new SparseMarket("roads", 15);
        var ours = Solve(3, roads.model);
        double error = roads.Errors(ours)[0].GetDouble();
        Row("roads.eqm, 30,240 variables", ours.Number("seconds"), error, "", "", "", "", "under 60 s");
    }

    public static void Hours() =>
        PeerBenchmark.Growth(
            "hydro.eqm, 87,600 hours",
            Whole(3, Command, "solve", new SparseMarket("hydro", 10 * HoursInYear).model),
            "8,760 hours",
            Whole(3, Command, "solve", new SparseMarket("hydro", HoursInYear).model),
            "at most 15"
        );

    private void Race(string work, string peer, string target)
    {
        var ours = Solve(7, model);
        double seconds = ours.Number("seconds");
        double theirs = MedianRun(5, () => Script("peer")).Number("seconds");
        var errors = Errors(ours);
        Row(work, seconds, errors[0].GetDouble(), peer, theirs, errors[1].GetDouble(), theirs / seconds, target);
    }

    private JsonElement Errors(JsonElement ours)
    {
        File.WriteAllText(Path.Combine(folder, "ours.json"), ours.GetRawText());
        return Json(Script("errors"));
    }

    private string Script(params string[] arguments) => Python("markets.py", [name, folder, .. arguments]);
}
