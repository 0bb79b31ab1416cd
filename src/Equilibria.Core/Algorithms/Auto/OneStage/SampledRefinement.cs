using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.OneStage;

internal enum RefinementState
{
    Measuring,
    TestingEndpoints,
    NeedsNewSample,
    Finished,
}

/// <summary>
/// Corrects the solution of a sample average approximation by Newton steps on growing <see cref="Rounds"/> of fresh
/// samples, and measures its error (a one-step estimator). The <see cref="Linearization"/> turns a round's mean of F
/// into a correction, and its replicates into <see cref="Intervals"/>. A round that could be the last is repeated at
/// the corrected point, and where kinks are sampled it must pass an <see cref="EndpointTest"/>.
/// </summary>
internal sealed class SampledRefinement
{
    private const int Replicates = SamplingRounds.Replicates;

    /// <summary>
    /// A correction beyond this fraction of a variable's size has left what the linearization describes.
    /// </summary>
    private const double TrustedCorrection = 0.1;

    /// <summary>What a move adds to a half-width is small beside the noise up to this ratio.</summary>
    private const double NegligiblePending = 0.6;

    /// <summary>Noise below this fraction of a correction did not cause it.</summary>
    private const double QuietFraction = 0.05;

    private const int MostPasses = 5;
    private const int MostFlatRounds = 4;

    /// <summary>From this count on, a quarter of the replicates hold enough samples to show how F changes.</summary>
    private const long LargeCount = 1 << 12;

    /// <summary>While samples can still be added, the endpoint test goes out to at most this many tolerances.</summary>
    private const double WidestEndpointTest = 4;

    /// <summary>
    /// A bound this near the sample's solution, in typical sizes, may be one on which F is undefined.
    /// </summary>
    private const double NearBound = 1e-11;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly McpSolver solver;
    private readonly EndpointTest endpoints;

    /// <summary>Where F is being evaluated, and the mean of its replicates so far.</summary>
    private readonly double[] at;

    private readonly double[] pooled;
    private readonly double[] value;
    private readonly double[] solution;
    private RefinementState state;
    private int passes;
    private double lastCorrection;
    private bool wasQuiet;

    /// <summary>How many rounds in a row have ended in an endpoint test that found the map flat.</summary>
    private int flatRounds;

    /// <summary>Whether the point is another release's, and has had no round in this one.</summary>
    private bool isResumed;

    public SampledRefinement(Run run, KktSystem system, McpSolver solver)
    {
        this.run = run;
        this.system = system;
        this.solver = solver;
        Sets = new ReplicateSamples(run);
        Intervals = new Intervals(system, run.Tolerance);
        endpoints = new EndpointTest(system, Intervals);
        at = new double[system.Size];
        pooled = new double[system.Size];
        value = new double[system.Size];
        solution = new double[system.Size];
    }

    public ReplicateSamples Sets { get; }

    public SamplingRounds Rounds => Sets.Rounds;

    /// <summary>While a pass runs, its deviations hold each replicate's F.</summary>
    public Intervals Intervals { get; }

    public RefinementState State => state;

    public double[] Point => Intervals.Point;

    public double Width => Intervals.Width;

    /// <summary>Whether the intervals have been through every check.</summary>
    public bool IsChecked => State == RefinementState.Finished && double.IsFinite(Width);

    /// <summary>Why the run ended short of the tolerance.</summary>
    public string Shortfall =>
        Rounds.Shortfall(
            this switch
            {
                { flatRounds: > 0 } =>
                    "progress stalled: the map is flat beside this point, so the solution may not be unique",
                { Sets.IsAtLimit: true } => "the tolerance needs more samples than the default limit; "
                    + "loosen it, or set a larger budget of samples",
                _ => null,
            }
        );

    public double Progress => Width < 1 ? Math.Min(1, Math.Log(Width) / Math.Log(run.Tolerance)) : 0;

    /// <summary>Whether <see cref="Point"/> is better than the solution of the sample average approximation.</summary>
    public bool HasPoint =>
        isResumed || double.IsFinite(Width) || (Rounds.Samples > 0 && State != RefinementState.NeedsNewSample);

    /// <summary>
    /// Whether the last pass had so little noise that only the linearization can be to blame for its error.
    /// </summary>
    public bool WasQuiet => wasQuiet;

    private bool IsTestingEndpoints => State == RefinementState.TestingEndpoints;

    private int Taken => IsTestingEndpoints && Rounds.Samples >= LargeCount ? Replicates / 4 : Replicates;

    /// <summary>Goes on from the solution on a new sample.</summary>
    public void Begin()
    {
        if (isResumed)
        {
            isResumed = false;
            NewRound(Math.Max(Rounds.Samples, run.MapPlanner.Plan.LeastCount));
            return;
        }

        solver.Current.Point.CopyTo(Point, 0);
        Rounds.ForgetProgress();
        NewRound(Sets.SizeAfterLinearizing(WasQuiet));
    }

    /// <summary>Goes on from another release's point, by repeating its last round on new samples.</summary>
    public void ResumeFrom(double[] point, SavedPoint saved)
    {
        point.CopyTo(Point, 0);
        Rounds.ResumeFrom(saved);
        isResumed = true;
    }

    /// <summary>Drops what was learnt of a point that turned out to be no equilibrium.</summary>
    public void Forget()
    {
        Intervals.Withdraw();
        Rounds.Reset();
        flatRounds = 0;
    }

    /// <summary>
    /// Goes on after it had finished, because the gap is this many times too large. False if there can be no further
    /// round.
    /// </summary>
    public bool TryNarrow(double excess)
    {
        if (!double.IsFinite(excess) || !Rounds.TryGrow(Math.Sqrt(excess) * run.Tolerance))
        {
            return false;
        }

        BeginMeasuring();
        return true;
    }

    /// <summary>Evaluates one replicate, and after the last decides what comes next.</summary>
    public void Step(Linearization linearization)
    {
        Evaluate(IsTestingEndpoints ? value : Intervals.Deviations[Rounds.Replicate]);
        if (++Rounds.Replicate < Taken)
        {
            return;
        }

        Rounds.Replicate = 0;
        using var _ = run.Counter.Checking();
        if (IsTestingEndpoints)
        {
            AfterEndpointTest(linearization);
        }
        else if (TrySolve(linearization))
        {
            AfterPass(linearization);
        }
        else
        {
            Intervals.Withdraw();
            wasQuiet = false;
            state = RefinementState.NeedsNewSample;
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("state", ref state);
        archive.Transfer("passes", ref passes);
        archive.Transfer("last correction", ref lastCorrection);
        archive.Transfer("was quiet", ref wasQuiet);
        archive.Transfer("flat rounds", ref flatRounds);
        archive.Transfer("is resumed", ref isResumed);
        archive.Transfer("at", at);
        archive.Transfer("pooled", pooled);
        archive.Section("rounds", Rounds.Transfer);
        archive.Section("intervals", Intervals.Transfer);
        archive.Section("endpoints", endpoints.Transfer);
    }

    private void Evaluate(double[] h)
    {
        var samples = Sets[Rounds.Replicate];
        using (run.Counter.Checking(IsTestingEndpoints))
        {
            system.EvaluateStated(at, samples, h);
        }

        // Elsewhere the correction may be at fault, and not the user's model.
        bool isAtSaaSolution = passes == 0 && at.AsSpan().SequenceEqual(solver.Current.Point);
        if (isAtSaaSolution && !Kernels.AllFinite(h))
        {
            throw Diagnosis.NotFinite(run.Problem, at, samples, 0);
        }

        if (Rounds.Replicate == 0)
        {
            Array.Clear(pooled);
        }

        Kernels.AddScaled(1.0 / Taken, h, pooled);
    }

    private void NewRound(long wanted)
    {
        if (!Rounds.CanRepeat)
        {
            Finish();
            return;
        }

        Rounds.Begin(wanted);
        BeginMeasuring();
    }

    private void BeginMeasuring()
    {
        passes = 0;
        state = RefinementState.Measuring;
        MoveTo(i => Point[i]);
    }

    /// <summary>Where the map is undefined on a bound, a correction must not land exactly there.</summary>
    private void MoveTo(Func<int, double> target)
    {
        for (int i = 0; i < at.Length; i++)
        {
            double wanted = target(i);
            double ofSample = solver.Current.Point[i];
            bool isOnBound = wanted == system.Lower[i] || wanted == system.Upper[i];
            at[i] =
                isOnBound && Math.Abs(wanted - ofSample) <= NearBound * solver.Scaling.Typical[i] ? ofSample : wanted;
        }
    }

    /// <summary>Turns the mean of F into the point, and each replicate's F into its deviation.</summary>
    private bool TrySolve(Linearization linearization)
    {
        if (!linearization.Solve(at, pooled, solution))
        {
            return false;
        }

        solution.CopyTo(Point, 0);
        foreach (double[] replicate in Intervals.Deviations)
        {
            if (!linearization.Solve(at, replicate, solution))
            {
                return false;
            }

            Kernels.Subtract(solution, Point, replicate);
        }

        return true;
    }

    private void AfterPass(Linearization linearization)
    {
        var pass = Intervals.Measure(at, linearization.Scales.Point, passes == 0 ? 0 : lastCorrection);
        Rounds.Trace("sampling round", ("correction", pass.Correction), Width);
        bool isLast = !Rounds.CanGrow;
        bool couldEnd = isLast || Rounds.IsMet(pass.Noise);
        bool contracts = passes == 0 || pass.Correction < lastCorrection / 2;
        passes++;
        wasQuiet = pass.Noise <= QuietFraction * pass.Correction && pass.Noise <= run.Tolerance;
        lastCorrection = pass.Correction;
        bool isWorthRepeating =
            pass.AnyPendingOverNoise > NegligiblePending && contracts && passes < MostPasses && Sets.AffordsPass;

        // Where the sampled map is piecewise constant, the point never comes to rest, which does no harm once the
        // intervals are narrow enough.
        bool isNarrow = Width <= run.Tolerance;
        bool keepsMoving = pass.PendingOverNoise > 1 && !(isNarrow && system.IsNonsmooth);
        if (!isLast && pass.Correction > TrustedCorrection)
        {
            state = RefinementState.NeedsNewSample;
        }
        else if (!couldEnd)
        {
            Grow(pass.Noise);
        }
        else if (isWorthRepeating)
        {
            MoveTo(i => Point[i]);
        }
        else if (!isLast && keepsMoving)
        {
            state = RefinementState.NeedsNewSample;
        }
        else if (system.IsNonsmooth && (isLast || isNarrow))
        {
            BeginEndpointTest(linearization);
        }
        else
        {
            Judge();
        }
    }

    private void BeginEndpointTest(Linearization linearization)
    {
        state = RefinementState.TestingEndpoints;
        if (endpoints.Begin(linearization.Scales.Point, Rounds.Samples * Replicates))
        {
            MoveTo(endpoints.Target);
        }
        else
        {
            Judge();
        }
    }

    private void AfterEndpointTest(Linearization linearization)
    {
        double[] away = new double[at.Length];
        double[] back = new double[at.Length];
        bool isSolved = linearization.Solve(at, pooled, solution);
        Kernels.Subtract(at, Point, away);
        Kernels.Subtract(at, solution, back);

        // A few replicates would lead back to their own solution, and not to the point.
        for (int r = 0; r < Taken && Taken < Replicates; r++)
        {
            Kernels.AddScaled(1.0 / Taken, Intervals.Deviations[r], back);
        }

        double widest = Rounds.CanGrow ? Math.Min(1, WidestEndpointTest * run.Tolerance) : 1;
        var result = endpoints.Judge(away, isSolved ? back : null, linearization.Scales.Point, widest);
        if (result == EndpointTest.Outcome.Continues)
        {
            MoveTo(endpoints.Target);
            return;
        }

        flatRounds = result == EndpointTest.Outcome.Flat ? flatRounds + 1 : 0;
        Judge();
    }

    private void Judge()
    {
        if (Rounds.IsMet(Width) && flatRounds == 0)
        {
            Finish();
        }
        else
        {
            Grow(Width);
        }
    }

    private void Grow(double width)
    {
        bool staysFlat = !run.HasBudget && flatRounds >= MostFlatRounds;
        if (!staysFlat && Rounds.TryGrow(width))
        {
            BeginMeasuring();
        }
        else
        {
            Finish();
        }
    }

    /// <summary>Ends the run. Intervals that needed the endpoint test, and did not pass it, are withdrawn.</summary>
    private void Finish()
    {
        bool passedEndpointTest = IsTestingEndpoints && flatRounds == 0;
        if (passes == 0 || !Sets.MeetPlan || (system.IsNonsmooth && !passedEndpointTest))
        {
            Intervals.Withdraw();
        }

        state = RefinementState.Finished;
    }
}
