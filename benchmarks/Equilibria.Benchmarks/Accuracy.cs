using Equilibria.Numerics;
using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;

namespace Equilibria.Benchmarks;

/// <summary>
/// How often auto's intervals hold the known answers, how long the gallery takes, and how much auto gets from a sample.
/// </summary>
internal static class Accuracy
{
    private static readonly string[] Sampled =
    [
        "duopoly",
        "many-firms",
        "newsvendors",
        "pennies",
        "power-market",
        "river-basin",
        "rosenbrock",
        "tail-risk",
        "utility",
    ];

    /// <summary>With a number of seeds and some examples' names, only their coverage is measured.</summary>
    public static void Run(string[] arguments)
    {
        int seeds =
            arguments.Length > 0 ? int.Parse(arguments[0], System.Globalization.CultureInfo.InvariantCulture) : 200;
        Header(
            "model",
            "converged",
            "variables",
            "multipliers, objectives and reports",
            "variables at tolerance 0.01",
            "the others at 0.01"
        );
        foreach (string example in arguments.Length > 1 ? arguments[1..] : Sampled)
        {
            var problem = Repository.Problem(example);

            SolveResult[] Results(double? tolerance) =>
                [
                    .. Enumerable
                        .Range(1, seeds)
                        .AsParallel()
                        .Select(seed =>
                            Solver.Solve(
                                problem,
                                new SolveOptions
                                {
                                    Seed = seed,
                                    Tolerance = tolerance,
                                    Threads = 1,
                                }
                            )
                        ),
                ];
            SolveResult[] tight = Results(null),
                loose = Results(0.01);
            Row(
                example,
                $"{tight.Concat(loose).Count(result => result.Status == SolveStatus.Converged)} of {2 * seeds}",
                Coverage(example, tight, true),
                Coverage(example, tight, false),
                Coverage(example, loose, true),
                Coverage(example, loose, false)
            );
        }

        if (arguments.Length > 0)
        {
            return;
        }

        var utility = Repository.Problem("utility");
        Header("utility.eqm: auto's distinct samples", "auto's mean squared error", "rsa's on as many", "ratio");
        foreach (double tolerance in (double[])[1e-2, 1e-3, 3e-4])
        {
            var runs = Enumerable
                .Range(1, 40)
                .AsParallel()
                .Select(seed =>
                {
                    var auto = Solver.Solve(
                        utility,
                        new SolveOptions
                        {
                            Seed = seed,
                            Tolerance = tolerance,
                            Threads = 1,
                        }
                    );
                    double[] rsa = Solving
                        .Trajectory.Of(
                            utility,
                            new SolveOptions
                            {
                                Method = "rsa",
                                Seed = seed,
                                Samples = auto.DistinctSamples,
                                Threads = 1,
                            },
                            [long.MaxValue]
                        )[0]
                        .Point;
                    return (
                        auto.DistinctSamples,
                        Auto: SquaredError([.. auto.Variables.Values.Select(estimate => estimate.Value)]),
                        Rsa: SquaredError(rsa)
                    );
                })
                .ToList();
            Row(
                $"{runs.Average(run => run.DistinctSamples):N0} (tolerance {tolerance})",
                runs.Average(run => run.Auto),
                runs.Average(run => run.Rsa),
                runs.Average(run => run.Rsa) / runs.Average(run => run.Auto)
            );
        }

        Header("model", "solve time in a fresh process, seconds");
        foreach (string path in Directory.GetFiles(Repository.File("examples"), "*.eqm").Order())
        {
            Row(
                Path.GetFileName(path),
                Median(3, () => Json(Execute(Command, "solve", path, "--json")).Number("seconds"))
            );
        }
    }

    private static double SquaredError(double[] point) => Math.Pow(Kernels.Distance(point, KnownAnswers.Utility), 2);

    private static string Coverage(string example, SolveResult[] results, bool variables)
    {
        var hits = KnownAnswers
            .Of(example)
            .Where(truth => results[0].Variables.ContainsKey(truth.Key) == variables)
            .SelectMany(truth =>
                results.Select(result =>
                    result.Find(truth.Key) is var (_, low, high) && low <= truth.Value && truth.Value <= high ? 1 : 0
                )
            )
            .ToList();
        return hits.Count == 0 ? "" : $"{100 * hits.Average():F1}%";
    }
}
