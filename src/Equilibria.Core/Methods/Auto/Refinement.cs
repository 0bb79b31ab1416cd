using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;

namespace Equilibria.Methods.Auto;

internal enum RefinementState
{
    Measuring,
    Probing,
    NeedsBetterModel,
    Finished,
}

/// <summary>
/// Sharpens a solution, and measures its error, on growing <see cref="Stages"/> of samples. The local model turns a
/// stage's mean of H into a correction, and its replicates into <see cref="Intervals"/>. A stage that could be the last
/// is repeated at the corrected point, and where kinks are sampled it must pass an <see cref="EndProbe"/>.
/// </summary>
internal sealed class Refinement
{
    private const int Replicates = Stages.Replicates;

    /// <summary>A correction beyond this share of a variable's size has left what the local model describes.</summary>
    private const double TrustedCorrection = 0.1;

    /// <summary>What a move adds to a half-width is small beside the noise up to this ratio.</summary>
    private const double Settled = 0.6;

    /// <summary>Noise below this share of a correction did not cause it.</summary>
    private const double QuietShare = 0.05;

    private const int MostPasses = 5;
    private const int MostFlatStages = 4;

    /// <summary>From this count on, a quarter of the replicates hold enough samples to show a slope.</summary>
    private const long LargeCount = 1 << 12;

    /// <summary>While samples can still be added, a probe is stretched to at most this many tolerances.</summary>
    private const double WidestProbe = 4;

    /// <summary>A bound this near the model's solution, in natural sizes, may be one on which H is undefined.</summary>
    private const double Hair = 1e-11;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly Search search;
    private readonly EndProbe probe;

    /// <summary>Where H is being evaluated, and the mean of its replicates so far.</summary>
    private readonly double[] at;

    private readonly double[] pooled;
    private readonly double[] value;
    private readonly double[] solution;
    private Place place;

    public Refinement(Run run, KktSystem system, Search search)
    {
        this.run = run;
        this.system = system;
        this.search = search;
        Stages = new Stages(run);
        Intervals = new Intervals(system, run.Tolerance);
        probe = new EndProbe(system, Intervals);
        at = new double[system.Size];
        pooled = new double[system.Size];
        value = new double[system.Size];
        solution = new double[system.Size];
    }

    public Stages Stages { get; }

    /// <summary>While a pass runs, its deviations hold each replicate's H.</summary>
    public Intervals Intervals { get; }

    public RefinementState State => place.State;

    public double[] Point => Intervals.Point;

    public double Width => Intervals.Width;

    /// <summary>Whether the intervals have been through every check.</summary>
    public bool IsChecked => State == RefinementState.Finished && double.IsFinite(Width);

    /// <summary>Why the run ended short of the tolerance.</summary>
    public string Shortfall =>
        this switch
        {
            { run.HasBudget: true } => "the budget of samples was spent before the tolerance was met",
            { place.FlatStages: > 0 } =>
                "progress stalled: the map is flat beside this point, so the solution may not be unique",
            { Stages.IsAtLimit: true } => "the tolerance needs more samples than the default limit; "
                + "loosen it, or set a larger budget of samples",
            _ => "progress stalled: more samples no longer narrow the intervals",
        };

    public double Progress => Width < 1 ? Math.Min(1, Math.Log(Width) / Math.Log(run.Tolerance)) : 0;

    /// <summary>Whether <see cref="Point"/> is better than the solution of the model.</summary>
    public bool HasPoint =>
        place.IsInherited || double.IsFinite(Width) || (Stages.Count > 0 && State != RefinementState.NeedsBetterModel);

    /// <summary>Whether the last pass had so little noise that only the model can be to blame for its error.</summary>
    public bool WasQuiet => place.WasQuiet;

    private bool IsProbing => State == RefinementState.Probing;

    private int Taken => IsProbing && Stages.Count >= LargeCount ? Replicates / 4 : Replicates;

    /// <summary>Goes on from the solution of a new model.</summary>
    public void Begin()
    {
        if (place.IsInherited)
        {
            place.IsInherited = false;
            NewStage(Math.Max(Stages.Count, run.MapPlanner.Plan.LeastCount));
            return;
        }

        search.Current.Point.CopyTo(Point, 0);
        Stages.ForgetProgress();
        NewStage(Stages.AfterModel(WasQuiet));
    }

    /// <summary>Goes on from another release's point, by repeating its last stage on new samples.</summary>
    public void TakeOver(double[] point, int lastStage, long lastCount)
    {
        point.CopyTo(Point, 0);
        Stages.Resume(lastStage, lastCount);
        place.IsInherited = true;
    }

    /// <summary>Drops what was learnt of a point that turned out to be no equilibrium.</summary>
    public void Forget()
    {
        Intervals.Withdraw();
        Stages.Forget();
        place.FlatStages = 0;
    }

    /// <summary>Evaluates one replicate, and after the last decides what comes next.</summary>
    public void Step(LocalModel model)
    {
        Evaluate(IsProbing ? value : Intervals.Deviations[place.Replicate]);
        if (++place.Replicate < Taken)
        {
            return;
        }

        place.Replicate = 0;
        using var _ = run.Meter.Checking();
        if (IsProbing)
        {
            AfterProbe(model);
        }
        else if (TrySolve(model))
        {
            AfterPass(model);
        }
        else
        {
            Intervals.Withdraw();
            place.WasQuiet = false;
            place.State = RefinementState.NeedsBetterModel;
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref place);
        archive.Transfer(at);
        archive.Transfer(pooled);
        Stages.Transfer(archive);
        Intervals.Transfer(archive);
        probe.Transfer(archive);
    }

    private void Evaluate(double[] h)
    {
        var samples = Stages[place.Replicate];
        using (run.Meter.Checking(IsProbing))
        {
            system.EvaluateStated(at, samples, h);
        }

        // Elsewhere the correction may be at fault, and not the model.
        bool isAtModelsSolution = place.Passes == 0 && at.AsSpan().SequenceEqual(search.Current.Point);
        if (isAtModelsSolution && !Kernels.AllFinite(h))
        {
            throw Diagnosis.NotFinite(run.Problem, at, samples, 0);
        }

        if (place.Replicate == 0)
        {
            Array.Clear(pooled);
        }

        Kernels.AddScaled(1.0 / Taken, h, pooled);
    }

    private void NewStage(long wanted)
    {
        if (wanted == 0 || !Stages.TryDraw(wanted))
        {
            Finish();
            return;
        }

        place.Passes = 0;
        place.Replicate = 0;
        place.State = RefinementState.Measuring;
        MoveTo(i => Point[i]);
    }

    /// <summary>Where the map is undefined on a bound, a correction must not land exactly there.</summary>
    private void MoveTo(Func<int, double> target)
    {
        for (int i = 0; i < at.Length; i++)
        {
            double wanted = target(i);
            double ofModel = search.Current.Point[i];
            bool isOnBound = wanted == system.Lower[i] || wanted == system.Upper[i];
            at[i] = isOnBound && Math.Abs(wanted - ofModel) <= Hair * search.Units.Natural[i] ? ofModel : wanted;
        }
    }

    /// <summary>Turns the mean of H into the point, and each replicate's H into its deviation.</summary>
    private bool TrySolve(LocalModel model)
    {
        if (!model.Solve(at, pooled, solution))
        {
            return false;
        }

        solution.CopyTo(Point, 0);
        foreach (double[] replicate in Intervals.Deviations)
        {
            if (!model.Solve(at, replicate, solution))
            {
                return false;
            }

            Kernels.Subtract(solution, Point, replicate);
        }

        return true;
    }

    private void AfterPass(LocalModel model)
    {
        var pass = Intervals.Measure(at, model.Scales.Point, place.Passes == 0 ? 0 : place.LastCorrection);
        run.Trace?.Round(
            "sampling round",
            ("samples", Stages.Count * Replicates),
            ("correction", pass.Correction),
            ("half-width", Width)
        );
        bool isLast = !Stages.CanGrow;
        bool couldEnd = isLast || (run.StopsAtTolerance && pass.Noise <= run.Tolerance);
        bool contracts = place.Passes == 0 || pass.Correction < place.LastCorrection / 2;
        place.Passes++;
        place.WasQuiet = pass.Noise <= QuietShare * pass.Correction && pass.Noise <= run.Tolerance;
        place.LastCorrection = pass.Correction;
        bool isWorthRepeating =
            pass.AnyUnsettled > Settled && contracts && place.Passes < MostPasses && Stages.AffordsPass;

        // On a staircase the point never comes to rest, which does no harm once the intervals are narrow enough.
        bool isNarrow = Width <= run.Tolerance;
        bool keepsMoving = pass.Unsettled > 1 && !(isNarrow && system.IsRough);
        if (!isLast && pass.Correction > TrustedCorrection)
        {
            place.State = RefinementState.NeedsBetterModel;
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
            place.State = RefinementState.NeedsBetterModel;
        }
        else if (system.IsRough && (isLast || isNarrow))
        {
            BeginProbe(model);
        }
        else
        {
            Judge();
        }
    }

    private void BeginProbe(LocalModel model)
    {
        place.State = RefinementState.Probing;
        if (probe.Begin(model.Scales.Point, Stages.Count * Replicates))
        {
            MoveTo(probe.Target);
        }
        else
        {
            Judge();
        }
    }

    private void AfterProbe(LocalModel model)
    {
        double[] away = new double[at.Length];
        double[] back = new double[at.Length];
        bool isSolved = model.Solve(at, pooled, solution);
        Kernels.Subtract(at, Point, away);
        Kernels.Subtract(at, solution, back);

        // A few replicates would lead back to their own solution, and not to the point.
        for (int r = 0; r < Taken && Taken < Replicates; r++)
        {
            Kernels.AddScaled(1.0 / Taken, Intervals.Deviations[r], back);
        }

        double widest = Stages.CanGrow ? Math.Min(1, WidestProbe * run.Tolerance) : 1;
        var result = probe.Judge(away, isSolved ? back : null, model.Scales.Point, widest);
        if (result == EndProbe.Result.GoesOn)
        {
            MoveTo(probe.Target);
            return;
        }

        place.FlatStages = result == EndProbe.Result.Flat ? place.FlatStages + 1 : 0;
        Judge();
    }

    private void Judge()
    {
        bool isMet = run.StopsAtTolerance && Width <= run.Tolerance && place.FlatStages == 0;
        if (isMet || !Stages.CanGrow)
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
        bool staysFlat = !run.HasBudget && place.FlatStages >= MostFlatStages;
        NewStage(staysFlat ? 0 : Stages.After(width));
    }

    /// <summary>Ends the run. Intervals that needed probing, and did not pass it, are withdrawn.</summary>
    private void Finish()
    {
        bool passedProbe = IsProbing && place.FlatStages == 0;
        if (place.Passes == 0 || !Stages.MeetPlan || (system.IsRough && !passedProbe))
        {
            Intervals.Withdraw();
        }

        place.State = RefinementState.Finished;
    }

    /// <summary>How far the work has come.</summary>
    private struct Place
    {
        public RefinementState State;
        public int Replicate;
        public int Passes;
        public double LastCorrection;
        public bool WasQuiet;

        /// <summary>How many stages in a row have ended in a probe that met no push.</summary>
        public int FlatStages;

        /// <summary>Whether the point is another release's, and has had no stage in this one.</summary>
        public bool IsInherited;
    }
}
