using Equilibria.Tests.Support;
using static System.FormattableString;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>A leader over many followers, and over many scenarios.</summary>
internal static class Leaders
{
    private const string Fringe = """
        let price = 100 - first - sum(q[i] for i in 1..10000)
        leader head
          var first in [0, inf]
          maximize (price - 5) * first
        player firm[i in 1..10000]
          var q[i] in [0, inf]
          maximize (price - 10 - i / 125) * q[i] - 1000 * q[i]^2
        """;

    private static readonly string Folder = Directory.CreateDirectory(Path.Combine(Cache, "leaders")).FullName;

    public static void Run()
    {
        Header("work", "measured", "against", "target");
        Row("10,000 followers", Invariant($"{SecondsFor("fringe.eqm", Fringe):F1} s"), "", "5 s");

        string taxed = File.ReadAllText(Repository.File("examples/carbon-tax.eqm"))
            .Replace("discrete(90: 2, 120: 3, 170: 1)", "discrete(90 + k / 125: 1 for k in 1..10000)");
        string market =
            taxed[..taxed.IndexOf("leader regulator", StringComparison.Ordinal)]
            + "param tax = 18\n"
            + taxed[taxed.IndexOf("player generator", StringComparison.Ordinal)..];
        double withLeader = SecondsFor("taxed.eqm", taxed);
        double alone = SecondsFor("market.eqm", market);
        Row(
            "the gallery's carbon tax over 10,000 scenarios",
            Invariant($"{withLeader:F1} s"),
            Invariant($"its market under one tax: {alone:F2} s"),
            Invariant($"ratio {withLeader / alone:F0}, at most 30")
        );
    }

    private static double SecondsFor(string name, string model)
    {
        string path = Path.Combine(Folder, name);
        File.WriteAllText(path, model);
        return Whole(3, Command, "solve", path).Seconds;
    }
}
