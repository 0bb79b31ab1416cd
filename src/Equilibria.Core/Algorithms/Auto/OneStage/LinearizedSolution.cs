using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// Follows a solution by its own Newton system. A neighbouring problem only has to say what its conditions are at this
/// point, so a parameter may stand anywhere: in a cost, a bound, a law or a probability.
/// </summary>
internal sealed class LinearizedSolution : IParametricSolution
{
    /// <summary>A derivative at a sampled kink rests on the few samples near it, so it gets many.</summary>
    private const int MostSamples = 1 << 16;

    private const double SampleWork = 4e7;

    /// <summary>So many samples let a kink be smoothed this much less than in a first model.</summary>
    private const double Narrowing = 4;

    /// <summary>Rows that change by more than this fraction of their size are not the same rows.</summary>
    private const double MostChange = 1e-2;

    /// <summary>An outcome's size is found by moving the variables by this fraction of theirs.</summary>
    private const double Probe = 1e-3;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly McpSolver solver;
    private readonly Linearization linearization;

    public LinearizedSolution(Run run, KktSystem system, McpSolver solver, Linearization linearization)
    {
        this.run = run;
        this.system = system;
        this.solver = solver;
        this.linearization = linearization;
    }

    public bool IsPiecewiseConstant => false;

    public double[] Sizes => field ??= MeasureSizes();

    private double[] Figures => field ??= FiguresAt(run, Point);

    public KktSystem System => system;

    public Linearization Linearization => linearization;

    public double[] Point => solver.Current.Point;

    /// <summary>F at the point, and the size of each of its rows.</summary>
    public double[] Values => solver.Current.Value;

    public double[] RowSizes => solver.Scaling.Row;

    public SampleSet OutcomeSamples => field ??= Outcomes.Samples(run);

    /// <summary>
    /// Solves a problem again from near its solution. If it is sampled, one large sample stands in for it. Null if
    /// that fails.
    /// </summary>
    public static LinearizedSolution? Near(Problem problem, SolveOptions options, double[] stated)
    {
        var run = new Run(problem, options);
        double[] x = stated[..problem.Dimension];
        var system = new KktSystem(problem, run.Pool) { Samples = SamplesFor(run, x) };
        system.Widths.Resolution = SolverSettings.ExactTolerance;
        system.Widths.Narrow(Narrowing);
        run.OutcomePlanner.PlanAt(x);
        x.CopyTo(run.Start, 0);

        var solver = new McpSolver(system);
        return solver.Solve(
            system.Extend(stated),
            StartStrategy.Warm with
            {
                RequiresDescent = false,
            },
            SolverSettings.ExactTolerance
        )
            ? new(run, system, solver, new Linearization(system, solver))
            : null;
    }

    public double[]? Changes(Func<int, Problem> problemAfter)
    {
        var neighbour = problemAfter(1);
        if (Follow(neighbour) is { } changes)
        {
            return changes;
        }

        // The neighbour has other unknowns, as when a penalty's weight leaves zero, or its solution lies far off.
        if (Near(neighbour, run.Options, system.Conditions.Stated(Point)) is not { } solved)
        {
            return null;
        }

        // Two sampled problems are smoothed differently, which would swamp one step. So the next step is taken.
        return system.IsNonsmooth || solved.system.IsNonsmooth ? solved.Follow(problemAfter(2)) : From(solved.Figures);
    }

    private static SampleSet SamplesFor(Run run, double[] x, long? count = null)
    {
        if (!run.Problem.IsSampled)
        {
            return run.Scenarios;
        }

        run.MapPlanner.PlanAt(x);
        var plan = run.MapPlanner.Plan;
        long affordable = Math.Min(MostSamples, Runtime.Sizes.PowerOfTwo(SampleWork / run.Oracle.SampleCost));
        return SampleSet.Scrambled(run.Key(Purpose.Sensitivity), count ?? Math.Max(affordable, plan.LeastCount), plan);
    }

    private double[] FiguresAt(Run of, double[] z) => [.. system.Conditions.Stated(z), .. Outcomes.Values(of, z)];

    private double[] From(double[] figures) => Indices.Select(figures.Length, k => figures[k] - Figures[k]);

    /// <summary>Null unless the neighbour's unknowns are these, and the linear model has a solution for it.</summary>
    private double[]? Follow(Problem neighbour)
    {
        if (!neighbour.Conditions.HasLayoutOf(system.Conditions))
        {
            return null;
        }

        var there = new Run(neighbour, run.Options);
        double[] plannedAt = run.Start;
        var moved = new KktSystem(neighbour, run.Pool) { Samples = SamplesFor(there, plannedAt, system.Samples.Count) };
        moved.Widths.TakeFrom(system.Widths);
        there.OutcomePlanner.PlanAt(plannedAt);

        var change = new double[system.Size];
        moved.Evaluate(Point, change);
        Kernels.Subtract(change, solver.Current.Value, change);
        bool isNear =
            Indices.Where(change.Length, i => !(Math.Abs(change[i]) <= MostChange * solver.Scaling.Row[i])) is [];
        return isNear && linearization.Follow(moved.Lower, moved.Upper, change) is { } z
            ? From(FiguresAt(there, z))
            : null;
    }

    private double[] MeasureSizes()
    {
        double[] sizes = Indices.Select(system.Size, i => Math.Max(Math.Abs(Point[i]), solver.Scaling.Typical[i]));
        var random = new RandomSequence(0);
        double[] beside = Indices.Select(system.Size, i =>
            system.Clamp(i, Point[i] + Probe * sizes[i] * random.NextProbe())
        );
        double[] changes = From(FiguresAt(run, beside));
        double[] stated = system.Conditions.Stated(sizes);
        return Indices.Select(changes.Length, k =>
            k < stated.Length
                ? stated[k]
                : Math.Abs(Figures[k]) + (double.IsFinite(changes[k]) ? Math.Abs(changes[k]) / Probe : 0)
        );
    }
}
