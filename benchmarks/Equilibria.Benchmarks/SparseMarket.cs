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

    private SparseMarket(string name, int size, string? modelName = null)
    {
        this.name = name;
        folder = Directory.CreateDirectory(Path.Combine(Cache, $"{name}-{size}")).FullName;
        model = Path.Combine(folder, $"{name}.eqm");
        File.Copy(
            Repository.File($"benchmarks/Equilibria.Benchmarks/models/{modelName ?? name}.eqm"),
            model,
            overwrite: true
        );
        Script("write", $"{size}");
    }

    public static void Hydro() =>
        new SparseMarket("hydro", HoursInYear).Race("hydro.eqm, 8,760 hours", "Clarabel, on the potential", "2");

    /// <summary>What one parameter's slopes add to a solve.</summary>
    public static void Slopes()
    {
        string model = new SparseMarket("hydro", HoursInYear).model;
        double plain = Solve(7, model).Number("seconds");
        double added = Solve(7, model, "--sensitivity", "inflow").Number("seconds") - plain;
        Row("hydro.eqm, slopes by one parameter", added, "", "the solve", plain, "", added / plain, "at most 0.1");
    }

    public static void Network() =>
        new SparseMarket("network", 30).Race("network.eqm, 30×30 buses", "the faster of HiGHS's methods", "1");

    public static void Roads() => new SparseMarket("roads", 15).TimeAlone("roads.eqm, 30,240 variables", "under 60 s");

    public static void City() =>
        new SparseMarket("city", 21, "roads").TimeAlone("roads.eqm, 38 zones and 914 links", "under 20 s");

    private void TimeAlone(string work, string target)
    {
        var ours = Solve(3, model);
        Row(work, ours.Number("seconds"), Errors(ours)[0].GetDouble(), "", "", "", "", target);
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

    private string Script(params string[] arguments) => SolverPython("markets.py", [name, folder, .. arguments]);
}
