using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Checks;
using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// The default method for one stage. An <see cref="McpSolver"/> solves the problem itself where its expectations can be
/// summed exactly. Otherwise it solves a sample average approximation, which <see cref="SampledRefinement"/> then
/// corrects. After a failure, or a point that the verifier refuses, a <see cref="FailureDiagnosis"/> seeks a
/// certificate that there is no equilibrium. Without one it starts again.
/// </summary>
internal sealed class OneStageMethod : AutoMethod
{
    private const int MostSaaSamples = 16;

    /// <summary>A sample average approximation is solved to this fraction of the tolerance.</summary>
    private const double SaaToleranceFraction = 0.03;

    /// <summary>
    /// Kinks in too many scenarios to be reformulated one by one are smoothed, and narrowed by this factor each time
    /// that the problem has been solved.
    /// </summary>
    private const double Narrowing = 4;

    /// <summary>
    /// The same for each new sample of a sampled problem. A simulator's differences grow noisy as they narrow.
    /// </summary>
    private const double ModelNarrowing = 3;

    private const double SimulatorNarrowing = 1.5;

    /// <summary>A kink that all samples share is smoothed this many times finer than the tolerance.</summary>
    private const double KinkFineness = 1000;

    /// <summary>The factor by which the sample grows after each of the first few failures.</summary>
    private const double GrowthOnFailure = 4;

    private const int MostGrowths = 3;

    /// <summary>A smaller model is compiled about as quickly as a thread starts.</summary>
    private const int LeastNodesForThread = 20_000;

    private readonly KktSystem system;
    private readonly McpSolver solver;
    private readonly Restarts restarts;
    private readonly FailureDiagnosis diagnosis;
    private readonly SaaSample sample;
    private readonly SampledRefinement? refinement;
    private readonly bool isReference;

    private Linearization? linearization;
    private Finding? finding;
    private Phase phase;

    /// <summary>As a reference for another method's point, it only says where the nearest equilibrium is.</summary>
    public OneStageMethod(Run run, bool isReference = false)
        : base(run)
    {
        this.isReference = isReference;
        system = new KktSystem(run.Problem, run.Pool, run.Counter);
        system.Widths.Resolution = run.Tolerance / KinkFineness;
        solver = new McpSolver(system, run.Trace);
        run.Trace?.Size(
            "KKT system",
            ("unknowns", system.Size),
            ("auxiliary", system.Size - system.Variables - system.Conditions.Multipliers)
        );
        restarts = new Restarts(run, system.Size);
        diagnosis = new FailureDiagnosis(run, system, solver);
        sample = new SaaSample(run, system);
        refinement = run.Problem.IsSampled ? new SampledRefinement(run, system, solver) : null;
        if (isReference)
        {
            restarts.Resume(run.Start);
        }

        if (run.Pool.Threads > 1 && !run.Problem.IsRandom && run.Problem.Model.Graph.Count > LeastNodesForThread)
        {
            run.Problem.PrecompileChecksInBackground();
        }
    }

    private enum Phase
    {
        Starting,
        Solving,
        Refining,
        Verifying,
    }

    public override ReadOnlySpan<double> Point => SoFar().AsSpan(0, system.Variables);

    public override double Progress =>
        refinement switch
        {
            null => SolveProgress.FractionAt(solver.Error, Run.Tolerance),
            _ when Run.HasBudget => base.Progress,
            _ => refinement.Progress,
        };

    public override double Error => phase == Phase.Starting ? double.NaN : refinement?.Width ?? solver.Error;

    protected override SavedPoint Summary =>
        new(BestPoint(), refinement?.Rounds.Number ?? 0, refinement?.Rounds.Samples ?? 0);

    private double SearchTolerance =>
        refinement is null
            ? Run.Tolerance
            : Math.Min(SolverSettings.LoosestSaaTolerance, SaaToleranceFraction * Run.Tolerance);

    /// <summary>Before the first step, names a point that is thought to be near a solution.</summary>
    public void StartFrom(ReadOnlySpan<double> x) => restarts.Resume(x);

    /// <summary>
    /// Whether the intervals so far show the point to be nearer the solution than some variables are.
    /// </summary>
    public bool IsBetterThan(ReadOnlySpan<double> x)
    {
        // Two points with equal and independent errors lie about this many half-widths apart.
        const double EqualErrors = 0.67;
        if (refinement is null || !double.IsFinite(refinement.Width))
        {
            return false;
        }

        double error = Kernels.Norm(refinement.Intervals.HalfWidths.AsSpan(0, x.Length));
        return Kernels.Distance(x, refinement.Point.AsSpan(0, x.Length)) > EqualErrors * error;
    }

    public override bool Step()
    {
        switch (phase)
        {
            case Phase.Starting:
                Begin();
                break;
            case Phase.Solving when solver.IsRunning:
                solver.Step();
                break;
            case Phase.Solving when solver.IsSolved:
                AfterSolution();
                break;
            case Phase.Solving:
                finding = diagnosis.AfterFailure(restarts.AreSpent);
                Retry("Newton's method made no progress");
                break;
            case Phase.Refining when refinement!.State == RefinementState.Finished:
                phase = Phase.Verifying;
                break;
            case Phase.Refining when refinement.State == RefinementState.NeedsNewSample:
                Resample();
                break;
            case Phase.Refining:
                using (Run.Trace?.Phase("sampling"))
                {
                    refinement.Step(Linearized());
                }

                break;
            default:
                Verify();
                break;
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (finding is not null)
        {
            return finding;
        }

        // Cut short, the last full pass still gives valid intervals, except where they would have needed the endpoint
        // test.
        bool isBounded =
            refinement is not null
            && double.IsFinite(refinement.Width)
            && refinement.Sets.MeetPlan
            && !system.IsNonsmooth;

        return new Finding(Finding.StatusAfter(Run, ending), SoFar())
        {
            HalfWidths = isBounded ? system.Conditions.Stated(refinement!.Intervals.HalfWidths) : null,
            Residual = phase == Phase.Starting || refinement is not null ? null : solver.Error,
        };
    }

    protected override void TransferState(Archive archive)
    {
        // A run that has read its state scales and presolves its problem again, which is not counted.
        using var _ = Run.Counter.Unmetered();
        archive.Transfer("phase", ref phase);
        diagnosis.Transfer(archive);
        archive.Section("map planner", Run.MapPlanner.Transfer);
        archive.Section("restarts", restarts.Transfer);
        archive.Section("sample", sample.Transfer);
        archive.Section("system widths", system.Widths.Transfer);
        archive.Section("solver", solver.Transfer);
        if (refinement is not null)
        {
            archive.Section("refinement", refinement.Transfer);
        }
    }

    protected override void ResumeFrom(SavedPoint saved)
    {
        restarts.Resume(saved.Point.AsSpan(0, system.Variables));
        if (saved.Samples > 0)
        {
            refinement!.ResumeFrom(system.Extend(saved.Point), saved);
        }
    }

    /// <summary>The stated variables and multipliers of the best iterate.</summary>
    private double[] BestPoint() =>
        this switch
        {
            { refinement.HasPoint: true } => system.Conditions.Stated(refinement.Point),
            { phase: Phase.Starting } => [.. restarts.Start, .. new double[system.Conditions.Multipliers]],
            _ => system.Conditions.Stated(solver.Current.Point),
        };

    /// <summary>
    /// The stated variables and multipliers. Newton's iterates meet the constraints only in the limit, so one taken on
    /// the way is projected, where that is cheap.
    /// </summary>
    private double[] SoFar()
    {
        var conditions = system.Conditions;
        double[] point = BestPoint();

        bool isCheap =
            conditions.Multipliers > 0
            && system.Size <= DenseBlock.LargestExplicit
            && Run.Problem.Structure.CoupledConstraint() is null;
        if (isCheap && ConvexRegion.Of(Run.Problem) is { IsCostly: false } set)
        {
            set.Project(point.AsSpan(0, system.Variables));
        }

        return point;
    }

    /// <summary>
    /// A resumed run builds it again, so that is not counted here, but once when a sample has been solved.
    /// </summary>
    private Linearization Linearized()
    {
        using var _ = Run.Counter.Unmetered();
        return linearization ??= new Linearization(system, solver);
    }

    private void Begin()
    {
        // A small sample can be unbounded where the expectation is not, so each failure brings a larger one.
        if (refinement is not null)
        {
            Run.MapPlanner.PlanAt(restarts.Start);
            sample.Draw(sample.FirstSize * Math.Pow(GrowthOnFailure, Math.Min(diagnosis.Failures, MostGrowths)));
        }

        if (restarts.FirstDefined(system) is { } start)
        {
            bool skipsNewton = restarts.Strategy != StartStrategy.Warm && system.NeedsBarrier;
            Solve(start, skipsNewton ? restarts.Strategy with { TriesActiveSetFirst = false } : restarts.Strategy);
        }
        else if (restarts.Count > 0)
        {
            Retry("the map is not finite near the start");
        }
        else
        {
            throw Diagnosis.NotFinite(
                Run.Problem,
                restarts.Start,
                system.Samples,
                0,
                "; give bounds, or a start, at which it is defined"
            );
        }
    }

    private void Solve(ReadOnlySpan<double> z, StartStrategy strategy)
    {
        linearization = null;
        solver.Start(z, strategy, SearchTolerance);
        phase = Phase.Solving;
    }

    private void AfterSolution()
    {
        double[] z = solver.Current.Point;
        if (diagnosis.IsLostInRounding(Linearized, out finding))
        {
            Retry("the point is so far out that rounding hides the constants");
            return;
        }

        if (refinement is not null)
        {
            BeginRefining(refinement, z);
        }
        else if (system.IsNonsmooth && system.Widths.Bandwidth > Run.Tolerance)
        {
            Run.Trace?.Restart("the kinks are smoothed less");
            system.Widths.Narrow(Narrowing);
            Solve(z, StartStrategy.Warm);
        }
        else
        {
            phase = Phase.Verifying;
        }
    }

    /// <summary>
    /// The sample is drawn again if it may have missed a tail at its solution, or has too few samples on a kink.
    /// </summary>
    private void BeginRefining(SampledRefinement refining, double[] z)
    {
        bool sawTails = Run.MapPlanner.PlanAt(z.AsSpan(0, system.Variables));
        double wanted = sample.Drawn == 1 && !Run.HasBudget ? sample.SizeForJacobian(z) : 0;
        if (wanted > 2 * sample.Size || (!sawTails && sample.Drawn < MostSaaSamples / 2))
        {
            Run.Trace?.Restart("the sample is drawn again, for the tails and the kinks at its solution");
            SolveNewSample(Math.Max(wanted, sample.Size));
            return;
        }

        Run.Counter.Spend(
            Run.Oracle.NeedsPass ? sample.Size * Math.Min(system.Variables, SolverSettings.LargestDenseOrder) : 1
        );
        // No number of samples would estimate such a map, so none are spent on trying.
        if (HeavyTails.OfMap(Run) is { InMap.Count: > 0 } tails)
        {
            var verdict = Verifier.Verify(Run, new Candidate { Tails = tails });
            finding = new Finding(verdict.Status, system.Conditions.Stated(z)).Apply(verdict);
            return;
        }

        refining.Begin();
        phase = Phase.Refining;
    }

    /// <summary>Unless the run has a finding by now.</summary>
    private void Retry(string cause, double[]? responses = null)
    {
        if (finding is not null)
        {
            return;
        }

        Run.Trace?.Restart(cause);
        if (!restarts.TryNext(responses, system.IsAffine && solver.Scaling.Estimate?.IgnoresBigM == true))
        {
            finding = new Finding(SolveStatus.Stopped, SoFar())
            {
                Residual = solver.Error,
                Message =
                    Invariant($"progress stalled from each of {restarts.Count + 1} starts, ")
                    + "and nothing proves that there is no equilibrium",
            };
        }

        phase = Phase.Starting;
    }

    /// <summary>
    /// The linearization did not describe the fresh samples: it was too noisy, or its kinks were smoothed over a real
    /// jump.
    /// </summary>
    private void Resample()
    {
        if (sample.Drawn >= MostSaaSamples)
        {
            finding = new Finding(SolveStatus.Stopped, system.Conditions.Stated(solver.Current.Point))
            {
                Message =
                    "progress stalled: fresh samples keep moving the solution, "
                    + "so the problem may be too flat, or its samples too heavy-tailed",
            };
            return;
        }

        Run.Trace?.Restart("the sample's Jacobian does not describe fresh samples");
        system.Widths.Narrow(Run.Problem.IsSimulated ? SimulatorNarrowing : ModelNarrowing);
        SolveNewSample(sample.NextSize(solver.Current.Point, refinement!.WasQuiet));
    }

    private void SolveNewSample(double samples)
    {
        sample.Draw(samples);
        Solve(solver.Current.Point, StartStrategy.Warm);
        if (!solver.IsRunning)
        {
            throw Diagnosis.NotFinite(Run.Problem, solver.Current.Point, system.Samples, 0);
        }
    }

    private void Verify()
    {
        using var _ = Run.Counter.Checking();

        // Built afresh, as a resumed run would have to, so that the two count the same evaluations.
        linearization = null;
        var found = new CandidateBuilder(Run, system, solver, refinement, Linearized()).Submit(
            restarts.Count,
            mayRespond: !isReference
        );
        if (found.Verdict is { Refusal: { } refusal } verdict)
        {
            AfterRefusal(found, refusal, verdict.BetterResponses);
            return;
        }

        if (found.Verdict?.Gap is { } gap && gap > Run.Gap && refinement!.TryNarrow(gap / Run.Gap.Value))
        {
            phase = Phase.Refining;
            return;
        }

        Annotate(found);
        finding = found;
    }

    /// <summary>
    /// The solver starts again, from the better responses if there are any, unless no equilibrium exists.
    /// </summary>
    private void AfterRefusal(Finding found, string refusal, double[]? responses)
    {
        double[] x = found.Point[..system.Variables];
        finding = responses is null ? diagnosis.AfterFailure(restarts.AreSpent) : diagnosis.AlongResponse(x, responses);
        if (finding is null && restarts.AreSpent)
        {
            Annotate(found);
            finding = found;
        }

        restarts.KeepRefused(x);
        refinement?.Forget();
        Retry(refusal, responses);
    }

    /// <summary>Adds whether there may be other solutions, near or far.</summary>
    private void Annotate(Finding found)
    {
        using var _ = Run.Trace?.Phase("uniqueness");
        if (found.HalfWidths is not null)
        {
            found.NoteUndetermined(Run.Problem, Uniqueness.Undetermined(system, solver, Linearized()));
        }

        if (!isReference)
        {
            found.NoteMonotonicity(Run);
        }
    }
}
