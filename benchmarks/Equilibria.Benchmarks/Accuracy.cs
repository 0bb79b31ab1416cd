using System.Globalization;
using Equilibria.LinearAlgebra;
using Equilibria.Studies;
using Equilibria.Tests.Support;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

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

    /// <summary>
    /// With a number of seeds and some examples' names, "stages" or "regret", only their coverage is measured.
    /// </summary>
    public static void Run(string[] arguments)
    {
        int seeds = arguments.Length > 0 ? int.Parse(arguments[0], CultureInfo.InvariantCulture) : 200;
        if (arguments is [_, "stages"])
        {
            StagesTable(seeds);
            return;
        }

        if (arguments is [_, "regret"])
        {
            RegretTable(seeds);
            return;
        }

        CoverageTable(arguments.Length > 1 ? arguments[1..] : Sampled, seeds);
        if (arguments.Length < 2)
        {
            TailTable(seeds);
            StagesTable(seeds);
            RegretTable(seeds);
        }
        if (arguments.Length == 0)
        {
            EfficiencyTable();
            TimeTable();
        }
    }

    private static void CoverageTable(string[] examples, int seeds)
    {
        Header(
            "model",
            "converged",
            "variables",
            "multipliers, objectives and reports",
            "variables at tolerance 0.01",
            "the others at 0.01"
        );
        foreach (string example in examples)
        {
            var problem = Repository.Problem(example);
            SolveResult[] tight = SolveEach(problem, seeds, tolerance: null);
            SolveResult[] loose = SolveEach(problem, seeds, tolerance: 0.01);
            int converged = tight.Concat(loose).Count(result => result.Status == SolveStatus.Converged);
            Row(
                example,
                $"{converged} of {2 * seeds}",
                Coverage(example, tight, variables: true),
                Coverage(example, tight, variables: false),
                Coverage(example, loose, variables: true),
                Coverage(example, loose, variables: false)
            );
        }
    }

    private static void TailTable(int seeds)
    {
        Header("model", "converged", "coverage", "evaluations");
        foreach (var model in TailModel.Sampled)
        {
            SolveResult[] results = SolveEach(model.Compile(), seeds, tolerance: null);
            int held = results.Count(result => Holds(result.Find(model.Entry), model.Truth));
            Row(
                model.Name,
                $"{results.Count(result => result.Status == SolveStatus.Converged)} of {seeds}",
                $"{100.0 * held / seeds:F1}%",
                $"{results.Average(result => result.Evaluations):N0}"
            );
        }
    }

    private static void StagesTable(int seeds)
    {
        Header("model", "converged", "first stage", "other entries", "seconds");
        foreach (var model in StagedModel.All)
        {
            SolveResult[] results = SolveEach(model.Compile(), seeds, tolerance: null);
            Row(
                model.Name,
                $"{results.Count(result => result.Status == SolveStatus.Converged)} of {seeds}",
                Share(model.Answers[..1]),
                Share(model.Answers[1..]),
                results.Average(result => result.Seconds)
            );

            string Share((string Entry, double Truth)[] answers) =>
                Percentage([
                    .. answers.SelectMany(answer =>
                        results.Select(result => Holds(result.Find(answer.Entry), answer.Truth))
                    ),
                ]);
        }
    }

    private static void RegretTable(int seeds)
    {
        Header("model", "converged", "regret_high holds at tolerance 0.01", "at gap 1e-3");
        foreach (var model in RegretModel.All)
        {
            SolveResult[] byTolerance = SolveEach(model.Compile(), seeds, tolerance: 0.01);
            SolveResult[] byGap = SolveEach(model.Compile(), seeds, tolerance: null, gap: 1e-3);
            int converged = byTolerance.Concat(byGap).Count(result => result.Status == SolveStatus.Converged);
            Row(model.Name, $"{converged} of {2 * seeds}", Share(byTolerance), Share(byGap));

            string Share(SolveResult[] results) =>
                Percentage([
                    .. results.Select(result => model.Regret(result) <= result.Players.Values.First().RegretHigh),
                ]);
        }
    }

    private static void EfficiencyTable()
    {
        var utility = Repository.Problem("utility");
        Header("utility.eqm: auto's distinct samples", "auto's mean squared error", "rsa's on as many", "ratio");
        foreach (double tolerance in (double[])[1e-2, 1e-3, 3e-4])
        {
            SolveResult[] runs = SolveEach(utility, seeds: 40, tolerance);
            double auto = runs.Average(run => SquaredError(run.Point()));
            double rsa = runs.AsParallel().Average(run => SquaredError(RsaOnAsMany(utility, run)));
            Row($"{runs.Average(run => run.DistinctSamples):N0} (tolerance {tolerance})", auto, rsa, rsa / auto);
        }
    }

    private static void TimeTable()
    {
        Header("model", "solve time in a fresh process, seconds");
        foreach (string path in Directory.GetFiles(Repository.File("examples"), "*.eqm").Order())
        {
            Row(Path.GetFileName(path), Solve(runs: 3, path).Number("seconds"));
        }
    }

    private static SolveResult[] SolveEach(Problem problem, int seeds, double? tolerance, double? gap = null)
    {
        var options = new SolveOptions
        {
            Tolerance = tolerance,
            Gap = gap,
            Threads = 1,
        };
        return
        [
            .. Enumerable
                .Range(1, seeds)
                .AsParallel()
                .Select(seed => Solver.Solve(problem, options with { Seed = seed })),
        ];
    }

    private static double[] RsaOnAsMany(Problem problem, SolveResult auto)
    {
        var options = new SolveOptions
        {
            Method = "rsa",
            Seed = auto.Seed,
            Samples = auto.DistinctSamples,
            Threads = 1,
        };
        return Trajectory.Of(problem, options, [long.MaxValue])[0].Point;
    }

    private static double SquaredError(double[] point) => Math.Pow(Kernels.Distance(point, KnownAnswers.Utility), 2);

    private static string Coverage(string example, SolveResult[] results, bool variables)
    {
        var truths = KnownAnswers.Of(example).Where(truth => results[0].Variables.ContainsKey(truth.Key) == variables);
        var hits = truths
            .SelectMany(truth => results.Select(result => Holds(result.Find(truth.Key), truth.Value)))
            .ToList();
        return Percentage(hits);
    }

    private static string Percentage(List<bool> hits) =>
        hits.Count == 0 ? "" : $"{100.0 * hits.Count(hit => hit) / hits.Count:F1}%";

    private static bool Holds(Estimate estimate, double truth) => estimate.Low <= truth && truth <= estimate.High;
}
