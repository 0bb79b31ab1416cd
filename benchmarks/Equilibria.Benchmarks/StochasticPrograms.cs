using System.Diagnostics;
using System.Globalization;
using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Algorithms.FirstOrder;
using Equilibria.Api;
using Equilibria.Kkt.TwoStage;
using Equilibria.Problems;
using Equilibria.Sampling;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Programs in SMPS form, by sample average approximation and by mirror descent. The arguments are pairs of a core file
/// and its gap. Mirror descent gets as long as the other took with its proof, and both points are then costed on the
/// same fresh scenarios.
/// </summary>
internal static class StochasticPrograms
{
    private const double TimeLimit = 60;
    private const int ScenariosInSample = 64;

    public static void Run(string[] arguments)
    {
        Header("program", "gap", "status", "seconds", "objective", "regret_high", "ssmd's steps", "its extra cost");
        foreach (string[] pair in arguments.Chunk(2))
        {
            Race(pair[0], double.Parse(pair[1], CultureInfo.InvariantCulture));
        }
    }

    private static void Race(string file, double gap)
    {
        var problem = Model.Load(file).Compile();
        var result = Solver.Solve(problem, new SolveOptions { Gap = gap, TimeLimit = TimeSpan.FromSeconds(TimeLimit) });
        var planner = result.Players["planner"];

        var stage = new FirstStage(problem, "ssmd");
        var (point, steps) = MirrorDescent(problem, result.Seconds);
        double[] ours = Costs(problem, stage.Unknowns(result.Point()));
        double[] extra = [.. Costs(problem, stage.Unknowns(point)).Zip(ours, (theirs, own) => theirs - own)];
        Row(
            Path.GetFileNameWithoutExtension(file),
            gap,
            $"{result.Status}",
            result.Seconds,
            $"{planner.Objective.Low:G7} to {planner.Objective.High:G7}",
            $"{planner.RegretHigh:G3}",
            $"{steps:N0}",
            $"{Replications.Mean(extra):G3} ± {Replications.HalfWidth(extra):G2}"
        );
    }

    private static (double[] Point, long Steps) MirrorDescent(Problem problem, double seconds)
    {
        var options = new SolveOptions { Method = "ssmd" };
        var run = new Run(problem, options);

        // It estimates its constants before the clock starts, which is in its favour.
        var method = MethodCatalog.Find(options).Start(run).Method;
        var clock = Stopwatch.StartNew();
        long steps = 0;
        while (clock.Elapsed.TotalSeconds < seconds && method.Step())
        {
            steps++;
        }

        return ([.. method.Point], steps);
    }

    private static double[] Costs(Problem problem, double[] first)
    {
        var model = problem.TwoStage!;
        var run = new Run(problem, new SolveOptions { Seed = 2 });
        var sampler = new ScenarioSampler(run);
        return Indices.Select(Replications.Count, r =>
        {
            var scenarios = sampler.Draw(model, round: 1, r..(r + 1), ScenariosInSample);
            return new RecourseSolutions(model, scenarios, first, run.Pool).Point.Figures(model)[
                model.StatedPlaces.Length
            ];
        });
    }
}
