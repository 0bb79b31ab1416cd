using Equilibria.Algorithms;
using Equilibria.Complementarity;
using Equilibria.Complementarity.ActiveSet;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;

namespace Equilibria.Parametric;

/// <summary>
/// Solves a <see cref="ParametricModel"/> again and again as its parameters change, each time from the last solution.
/// Affine conditions are followed by <see cref="ParametricLemke"/>, and any others by the <see cref="McpSolver"/>.
/// Every solution goes to the <see cref="Verifier"/>. It gives up where a whole solve would start again, or seek a
/// certificate.
/// </summary>
internal sealed class WarmSolver
{
    /// <summary>A second pass removes the error of the first, and a third starts from new factors.</summary>
    private const int MostPasses = 3;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly ParametricLemke lemke;
    private readonly DataChange change;

    /// <summary>The last solution, or else where to start.</summary>
    private readonly double[] point;
    private BasicSolution? pending;
    private Scaling? scaling;
    private McpSolver? solver;
    private int boundsOfSolver;
    private bool hasBasis;
    private bool isWarm;
    private Jacobian? examined;
    private int boundsExamined;
    private bool hasConvexBlocks;

    private WarmSolver(ParametricModel model, SolveOptions options, int derivatives)
    {
        Model = model;

        // All is compiled now. In an order that depended on a thread's earlier rows, it could round otherwise.
        model.Problem.Precompile();
        model.Problem.Programs.Mean(Quantity.Excesses);
        Tangents = derivatives > 0 ? new ParameterTangents(model, derivatives) : null;
        run = new Run(model.Problem, options with { Threads = 1 }) { Trace = Trace.For(options.Trace) };
        system = new KktSystem(model.Problem, run.Pool, run.Counter);
        lemke = new ParametricLemke(system);
        change = new DataChange(system.Size);
        point = new double[system.Size];
    }

    public ParametricModel Model { get; }

    public ParameterTangents? Tangents { get; }

    public Run Run => run;

    /// <summary>The steps of the <see cref="McpSolver"/> so far.</summary>
    public long Iterations { get; private set; }

    /// <summary>The last solution, unless that was found by pivoting.</summary>
    public BasicSolution? Solution => solver is { IsSolved: true } ? BasicSolution.Of(system, solver.Current) : null;

    /// <summary>Null for a model that it cannot solve.</summary>
    /// <param name="source">The model's text.</param>
    /// <param name="keys">The parameters.</param>
    /// <param name="values">Their first values.</param>
    /// <param name="options">Of each solve.</param>
    /// <param name="derivatives">By how many of the first parameters it can differentiate.</param>
    public static WarmSolver? For(
        ModelSource source,
        string[] keys,
        double[] values,
        SolveOptions options,
        int derivatives = 0
    )
    {
        bool isDefault = options is { Method: SolveOptions.DefaultMethod, Samples: null };
        var model = isDefault ? ParametricModel.Build(source, keys, values, isForSolving: true) : null;
        if (model?.Problem.Conditions is not { Jacobian: not null, Kinks.AnyRandom: false })
        {
            return null;
        }

        var solver = new WarmSolver(model, options, derivatives);
        return solver.Tangents is { HasJumps: true } or { MovesAssumptions: true } ? null : solver;
    }

    /// <summary>Makes what follows independent of what was solved before.</summary>
    public void Forget()
    {
        pending = null;
        solver = null;
        hasBasis = false;
        isWarm = false;
    }

    /// <summary>Forgets, and takes a solution that a solver of the same model has found.</summary>
    public void StartFrom(BasicSolution solution)
    {
        Forget();
        solution.At.Point.CopyTo(point, 0);
        pending = solution;
        isWarm = true;
    }

    /// <summary>Forgets, and takes the variables and the multipliers of a solution.</summary>
    public void StartFrom(ReadOnlySpan<double> stated)
    {
        Forget();
        system.Extend(stated).CopyTo(point, 0);
        isWarm = true;
    }

    /// <summary>
    /// A verified KKT point at the model's present parameters, or null. Unless its verdict says that it is global, no
    /// one has sought the players' best responses to it.
    /// </summary>
    public Finding? Solve()
    {
        TakePendingBasis();
        for (int pass = 1; pass <= MostPasses && hasBasis && system.IsAffine; pass++)
        {
            if (pass == MostPasses)
            {
                lemke.Refactorize();
            }

            hasBasis = lemke.TryFollow();
            if (hasBasis && Verified(lemke.Point, scaling!) is { } followed)
            {
                return followed;
            }
        }

        hasBasis = false;
        pending = null;
        return SolveByNewton();
    }

    /// <summary>The same, or null at a time limit.</summary>
    public Finding? SolveWithin(TimeSpan? limit, CancellationToken cancellation)
    {
        using var clock = new StepLoop(null, null, limit, cancellation);
        using var _ = Cancellation.Watch(clock.Stop);
        try
        {
            return Solve();
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            Forget();
            return null;
        }
    }

    /// <summary>
    /// The derivative of every figure of the last solution by a parameter, for as long as its active set stays.
    /// </summary>
    public double[]? Derivatives(int parameter)
    {
        TakePendingBasis();
        Tangents!.OfConditions(run.Oracle, system, point, parameter, sign: 1, change);

        // As in the Jacobian, one that is not finite, as that of 0^p by p, counts as zero.
        foreach (ref double entry in change.Value.AsSpan())
        {
            entry = double.IsFinite(entry) ? entry : 0;
        }

        double[] ofUnknowns = new double[point.Length];
        return lemke.TryDifferentiate(change, ofUnknowns)
            ? Tangents.OfFigures(run.Oracle, run.Scenarios, point, ofUnknowns)
            : null;
    }

    /// <summary>
    /// Whether nothing suggests another solution, near or far, to one that was found from stated values.
    /// </summary>
    public bool IsOnlySolution(Finding found)
    {
        using var _ = run.Counter.Checking();
        bool isMonotone = Model.Problem.IsGradient || !Monotonicity.IsInDoubt(run, found.Point[..system.Variables]);
        return isMonotone && Uniqueness.Undetermined(system, solver!, new Linearization(system, solver!)) is [];
    }

    private Finding? SolveByNewton()
    {
        if (solver is null || boundsOfSolver != Model.BoundsVersion)
        {
            solver = new McpSolver(system, run.Trace);
            boundsOfSolver = Model.BoundsVersion;
        }

        double[] start = isWarm ? [.. point] : system.Extend(Model.Problem.Start);
        Kernels.Clamp(start, system.Lower, system.Upper);
        solver.Start(start, StartStrategy.Warm with { IsCold = !isWarm }, run.Tolerance);
        for (; solver.IsRunning; Iterations++)
        {
            solver.Step();
        }

        if (!solver.IsSolved || Verified(solver.Current.Point, solver.Scaling) is not { } found)
        {
            return null;
        }

        pending = system.IsAffine || Tangents is not null ? Solution : null;
        return found;
    }

    /// <summary>Hands a solution to the pivoting, once that is needed.</summary>
    private void TakePendingBasis()
    {
        if (pending is null || (solver is null && !system.IsAffine))
        {
            return;
        }

        scaling = solver?.Scaling ?? Scaling.At(system, pending.At);
        lemke.Start(pending, scaling);
        pending = null;
        hasBasis = true;
    }

    private Finding? Verified(ReadOnlySpan<double> z, Scaling sizes)
    {
        double[] entries = [.. z];
        sizes.RemoveRoundingNoise(entries);

        var candidate = new Candidate
        {
            Solution = new OneStagePoint(run, entries, system.Samples, []),
            IsConvex = IsConvex(z),
        };
        var verdict = Verifier.Verify(run, candidate);
        if (!verdict.Status.IsAnswer())
        {
            return null;
        }

        verdict.Candidate.Solution!.Entries.CopyTo(point, 0);
        isWarm = true;
        double[] stated = system.Conditions.Stated(point);
        double[] outcomes = Outcomes.Values(run, stated);
        var finding = new Finding(verdict.Status, stated)
        {
            HalfWidths = new double[stated.Length],
            Outcomes = Array.ConvertAll(outcomes, Estimate.Exact),
        };
        return Kernels.AllFinite(outcomes) ? finding.Apply(verdict) : null;
    }

    private bool IsConvex(ReadOnlySpan<double> z)
    {
        if (!Model.HasConvexConstraints || Model.HasConvexCosts || Model.Problem.Model.Players.Length == 0)
        {
            return Model.HasConvexConstraints;
        }

        // The blocks leave out what the bounds fix, so they are examined again when those move.
        var jacobian = system.Linearize(z);
        if (jacobian != examined || boundsExamined != Model.BoundsVersion)
        {
            hasConvexBlocks = OwnHessians.ConvexBlocks(system, jacobian) is not null;
            examined = jacobian;
            boundsExamined = Model.BoundsVersion;
        }

        return hasConvexBlocks;
    }
}
