using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Methods.Auto;

internal enum RefinementState
{
    Measuring,
    Probing,
    NeedsBetterModel,
    Finished,
}

/// <summary>
/// Sharpens a solution, and measures its error, on growing samples. Each stage averages H over independent scrambles
/// that no earlier stage has seen. The local model turns their mean into a correction and their spread into Student
/// intervals. A stage that could be the last is repeated at the corrected point, and whatever it still moves is added
/// to the intervals. Where kinks are sampled the Jacobian is itself an estimate, so the interval's ends are probed too:
/// H must push back from there as hard as the model says.
/// </summary>
internal sealed class Refinement
{
    public const int Replicates = 16;

    /// <summary>
    /// Student's t with 15 degrees of freedom gives 2.13 for 95%. Replicates of unbounded laws are skewed, and a run
    /// ends when its interval happens to be narrow, so that covers the truth only about 93% of the time. This is the
    /// quantile for 96.4%.
    /// </summary>
    public const double Quantile = 2.3;

    /// <summary>
    /// No half-width is less than this share of its size; on a kink that every sample shares, not less than this many
    /// times its smoothing.
    /// </summary>
    private const double LeastHalfWidth = 1e-9;

    private const double BlurOfSharpKink = 50;

    private const int MostPasses = 5;
    private const int MostFlatStages = 4;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly Search search;
    private readonly SampleSet?[] sets = new SampleSet[Replicates];
    private readonly double[] at;
    private readonly double[] pooled;
    private readonly double[] solved;
    private readonly double[] noise;
    private readonly double[] probe;

    /// <summary>The unknowns' sizes in the local model of the current step.</summary>
    private double[] sizes = [];

    private bool isInherited;
    private double lastStep;
    private double stretch;
    private double firstPull;
    private double bestWidth = double.PositiveInfinity;
    private long count;
    private long countAtBest;
    private int stage;
    private int pass;
    private int replicate;
    private int side;
    private int state;
    private int spansFlat;

    public Refinement(Run run, KktSystem system, Search search)
    {
        this.run = run;
        this.system = system;
        this.search = search;
        int n = system.Size;
        at = new double[n];
        pooled = new double[n];
        solved = new double[n];
        noise = new double[n];
        probe = new double[n];
        Point = new double[n];
        HalfWidths = new double[n];
        for (int r = 0; r < Replicates; r++)
        {
            Values[r] = new double[n];
        }
    }

    public RefinementState State
    {
        get => (RefinementState)state;
        private set => state = (int)value;
    }

    public double[] Point { get; }

    public double[] HalfWidths { get; }

    /// <summary>
    /// Each replicate's H while a pass runs; once it has ended, how far that replicate's solution is from
    /// <see cref="Point"/>.
    /// </summary>
    public double[][] Values { get; } = new double[Replicates][];

    /// <summary>
    /// The largest half-width of a variable, over max(1, |value|); infinite before the first pass ends.
    /// </summary>
    public double Width = double.PositiveInfinity;

    /// <summary>Whether the intervals have been through every check.</summary>
    public bool IsChecked => State == RefinementState.Finished && double.IsFinite(Width);

    /// <summary>Why the run ended short of the tolerance.</summary>
    public string Shortfall =>
        run.HasBudget ? "the budget of samples was spent before the tolerance was met"
        : spansFlat > 0 ? "progress stalled: the map is flat beside this point, so the solution may not be unique"
        : count >= LargestCount
            ? "the tolerance needs more samples than the default limit; loosen it, or set a larger budget of samples"
        : "progress stalled: more samples no longer narrow the intervals";

    public double Progress =>
        double.IsFinite(Width) && Width < 1 ? Math.Min(1, Math.Log(Width) / Math.Log(run.Tolerance)) : 0;

    public long Count => count;

    /// <summary>Whether <see cref="Point"/> is better than the solution of the model.</summary>
    public bool HasPoint =>
        isInherited || double.IsFinite(Width) || (count > 0 && State != RefinementState.NeedsBetterModel);

    private bool IsRough => system.IsRough;

    /// <summary>
    /// A large stage is probed on a few of its replicates, which still hold enough samples to show a slope.
    /// </summary>
    private int ProbedReplicates => count >= 1 << 15 ? Replicates / 4 : Replicates;

    /// <summary>Without a budget, a stage is kept to about a minute of one core.</summary>
    private long LargestCount =>
        run.HasBudget
            ? Sobol.MaxPoints
            : Math.Clamp(Sizes.PowerOfTwo(1e11 / Replicates / run.Oracle.SampleCost), 64, Sobol.MaxPoints / 4);

    /// <summary>The most samples for each replicate of a stage that the budget can still pay for.</summary>
    private long Affordable =>
        Math.Min(
            LargestCount,
            Sizes.PowerOfTwo((run.Meter.Remaining) / (run.Oracle.NeedsPass ? 2.05 : 1.05) / Replicates)
        );

    /// <summary>Goes on from the solution of a new model, with at least twice the samples of the last stage.</summary>
    public void Begin()
    {
        if (isInherited)
        {
            isInherited = false;
            NewStage(count);
            return;
        }

        search.Current.Point.CopyTo(Point, 0);
        double least = Math.Max(
            Math.Min(2048, 2e6 / Replicates / run.Oracle.SampleCost),
            30 / run.Problem.RarestEvent / Replicates
        );
        NewStage(count == 0 ? Math.Max(64, Sizes.PowerOfTwo(least)) : 2 * count);
    }

    /// <summary>Goes on from another release's point, by repeating its last stage on new samples.</summary>
    public void TakeOver(double[] point, int lastStage, long lastCount)
    {
        point.CopyTo(Point, 0);
        stage = lastStage;
        count = lastCount;
        isInherited = true;
    }

    /// <summary>Drops what was learnt of a point that turned out to be no equilibrium.</summary>
    public void Forget()
    {
        Width = double.PositiveInfinity;
        bestWidth = double.PositiveInfinity;
        count = 0;
        spansFlat = 0;
    }

    public void Step(LocalModel model)
    {
        bool probing = State == RefinementState.Probing;
        sizes = model.Scales.Point;
        if (replicate == 0)
        {
            Array.Clear(pooled);
        }

        var set = sets[replicate] ??= SampleSet.Scrambled(
            run.Key(Purpose.Stage, (long)stage * Replicates + replicate),
            count,
            keptValues: 1 << 18
        );
        double[] value = probing ? solved : Values[replicate];
        using (run.Meter.Checking(probing))
        {
            system.EvaluateStated(at, set, value);
        }

        if (!Kernels.AllFinite(value) && pass == 0 && !probing && at.AsSpan().SequenceEqual(search.Current.Point))
        {
            throw Diagnosis.NotFinite(run.Problem, at, set, 0);
        }

        int taken = probing ? ProbedReplicates : Replicates;
        Kernels.AddScaled(1.0 / taken, value, pooled);
        if (++replicate < taken)
        {
            return;
        }

        replicate = 0;
        using var _ = run.Meter.Checking();
        if (probing)
        {
            EndProbe(model);
        }
        else
        {
            EndPass(model);
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(at);
        archive.Transfer(pooled);
        archive.Transfer(noise);
        archive.Transfer(probe);
        archive.Transfer(Point);
        archive.Transfer(HalfWidths);
        foreach (double[] array in Values)
        {
            archive.Transfer(array);
        }

        archive.Transfer(ref isInherited);
        archive.Transfer(ref lastStep);
        archive.Transfer(ref stretch);
        archive.Transfer(ref firstPull);
        archive.Transfer(ref bestWidth);
        archive.Transfer(ref Width);
        archive.Transfer(ref count);
        archive.Transfer(ref countAtBest);
        archive.Transfer(ref stage);
        archive.Transfer(ref pass);
        archive.Transfer(ref replicate);
        archive.Transfer(ref side);
        archive.Transfer(ref state);
        archive.Transfer(ref spansFlat);
    }

    /// <summary>A replicate's solution, as far out as the final intervals say that it could be.</summary>
    public void Replicate(int r, Span<double> z)
    {
        double spread = Math.Sqrt(Replicates) / Quantile;
        for (int i = 0; i < z.Length; i++)
        {
            z[i] = Math.Clamp(
                Point[i]
                    + (
                        noise[i] > 0.1 * HalfWidths[i]
                            ? Values[r][i] * HalfWidths[i] / noise[i]
                            : (r % 2 * 2 - 1) * spread * HalfWidths[i]
                    ),
                system.Lower[i],
                system.Upper[i]
            );
        }
    }

    private void NewStage(long wanted)
    {
        if (Affordable < Math.Max(1, count))
        {
            Finish();
            return;
        }

        count = Math.Min(wanted, Affordable);
        stage += 1;
        pass = 0;
        replicate = 0;
        State = RefinementState.Measuring;
        Array.Clear(sets);
        run.Draw(count * Replicates);

        // Where the map is undefined on a bound, a correction must not land exactly there.
        for (int i = 0; i < at.Length; i++)
        {
            at[i] = Inside(i, Point[i]);
        }
    }

    private double Inside(int i, double value) =>
        Math.Abs(value - search.Current.Point[i]) <= 1e-11 * search.Units.Natural[i]
        && (value == system.Lower[i] || value == system.Upper[i])
            ? search.Current.Point[i]
            : value;

    private void EndPass(LocalModel model)
    {
        bool solvable = model.Solve(at, pooled, solved);
        if (solvable)
        {
            solved.CopyTo(Point, 0);
        }

        for (int r = 0; r < Replicates && solvable; r++)
        {
            solvable = model.Solve(at, Values[r], solved);
            Kernels.Subtract(solved, Point, Values[r]);
        }

        if (!solvable)
        {
            Width = double.PositiveInfinity;
            State = RefinementState.NeedsBetterModel;
            return;
        }

        var (statistical, step, unsettled) = Intervals();
        bool isLast = Affordable < 2 * count;
        bool couldEnd = isLast || (run.StopsAtTolerance && statistical <= run.Tolerance);
        bool contracting = pass++ == 0 || step < 0.5 * lastStep;
        bool affordsPass = !run.Oracle.NeedsPass || run.Meter.Remaining >= count * Replicates;
        lastStep = step;
        if (!isLast && step > 0.1)
        {
            State = RefinementState.NeedsBetterModel;
        }
        else if (!couldEnd)
        {
            Grow(statistical);
        }
        else if (unsettled > 0.6 && contracting && pass < MostPasses && affordsPass)
        {
            for (int i = 0; i < at.Length; i++)
            {
                at[i] = Inside(i, Point[i]);
            }
        }
        else if (!isLast && (Width > run.Tolerance ? unsettled > 1 : unsettled > 1 && !IsRough))
        {
            State = RefinementState.NeedsBetterModel;
        }
        else if (IsRough && (isLast || Width <= run.Tolerance))
        {
            BeginProbe();
        }
        else
        {
            Judge();
        }
    }

    /// <summary>
    /// Sets the half-widths. Returns their sampling part and the last correction, both relative, and that correction
    /// over the sampling part.
    /// </summary>
    private (double Statistical, double Step, double Unsettled) Intervals()
    {
        double statistical = 0;
        double step = 0;
        double unsettled = 0;
        for (int i = 0; i < Point.Length; i++)
        {
            double sum = 0;
            double squares = 0;
            double size = sizes[i];
            double moved = Math.Abs(Point[i] - at[i]);
            double floor =
                size * (system.Widths.IsAtResolution ? BlurOfSharpKink * system.Widths.Resolution : LeastHalfWidth);
            bool touches = false;
            bool sticks = false;
            foreach (double[] deviations in Values)
            {
                sum += deviations[i];
                squares += deviations[i] * deviations[i];
                touches |= Point[i] + deviations[i] <= system.Lower[i] || Point[i] + deviations[i] >= system.Upper[i];
                sticks |= run.Problem.Kinks.AnyFixed && Math.Abs(deviations[i]) <= floor;
            }

            // A bound or a kink that cuts off half of the deviations hides half of their variance.
            double variance =
                touches || sticks
                    ? 2 * squares / Replicates
                    : Math.Max(0, squares - sum * sum / Replicates) / (Replicates - 1);
            noise[i] = Quantile * Math.Sqrt(variance / Replicates);
            HalfWidths[i] =
                touches && squares == 0 && moved <= floor
                    ? 0
                    : Math.Sqrt(noise[i] * noise[i] + 4 * moved * moved) + floor;
            if (i >= system.Variables)
            {
                continue;
            }

            double unit = Math.Max(1, Math.Abs(Point[i]));
            statistical = Math.Max(statistical, noise[i] / unit);
            step = Math.Max(step, moved / size);
            unsettled = Math.Max(unsettled, 2 * moved / (noise[i] + floor + 1e-4 * run.Tolerance * size));
        }

        MeasureWidth();
        return (statistical, step, unsettled);
    }

    private void MeasureWidth()
    {
        Width = 0;
        for (int i = 0; i < system.Variables; i++)
        {
            Width = Math.Max(Width, HalfWidths[i] / Math.Max(1, Math.Abs(Point[i])));
        }
    }

    private void Judge()
    {
        if ((run.StopsAtTolerance && Width <= run.Tolerance && spansFlat == 0) || Affordable < 2 * count)
        {
            Finish();
        }
        else
        {
            Grow(Width);
        }
    }

    /// <summary>
    /// The error falls as 1/N at best and as 1/√N at worst. Aiming below the tolerance keeps a lucky narrow interval
    /// from being what ends the run.
    /// </summary>
    private void Grow(double width)
    {
        if (width < 0.7 * bestWidth)
        {
            bestWidth = width;
            countAtBest = count;
        }

        double factor = run.StopsAtTolerance ? Math.Pow(width / (0.8 * run.Tolerance), 1.4) : 16;
        if (!run.HasBudget && (count >= 1000 * countAtBest || spansFlat >= MostFlatStages))
        {
            Finish();
        }
        else
        {
            NewStage(
                run.StopsAtTolerance || Affordable > 64 * count
                    ? count * Math.Clamp(2 * Sizes.PowerOfTwo(factor), 2, 16)
                    : Affordable
            );
        }
    }

    /// <summary>Ends the run. Intervals that needed probing, and did not pass it, are withdrawn.</summary>
    private void Finish()
    {
        Width =
            pass > 0 && (!IsRough || (State == RefinementState.Probing && spansFlat == 0))
                ? Width
                : double.PositiveInfinity;
        State = RefinementState.Finished;
    }

    /// <summary>
    /// Probes along the replicate that strayed most, which leans towards the direction in which the solution is least
    /// certain.
    /// </summary>
    private void BeginProbe()
    {
        double largest = 0;
        double reach = 0;
        foreach (double[] deviations in Values)
        {
            double length = Overlap(deviations, deviations);
            if (length <= largest)
            {
                continue;
            }

            largest = length;
            deviations.CopyTo(probe, 0);
        }

        for (int i = 0; i < probe.Length; i++)
        {
            // With few distinct outcomes every replicate can agree, and still not tell apart points closer than one
            // sample in all of them.
            bool free = i < system.Variables && Point[i] > system.Lower[i] && Point[i] < system.Upper[i];
            if (free)
            {
                HalfWidths[i] = Math.Max(HalfWidths[i], 0.25 * sizes[i] / (count * Replicates));
            }

            probe[i] =
                !free ? 0
                : largest > 1e-22 ? probe[i]
                : HalfWidths[i];
            if (free)
            {
                reach = Math.Max(reach, Math.Abs(probe[i]) / HalfWidths[i]);
            }
        }

        MeasureWidth();
        stretch = 1;
        side = 1;
        State = RefinementState.Probing;
        if (reach == 0)
        {
            Judge();
            return;
        }

        Kernels.Scale(2 / reach, probe);
        Aim();
    }

    private void Aim()
    {
        for (int i = 0; i < at.Length; i++)
        {
            at[i] = Inside(i, Math.Clamp(Point[i] + side * stretch * probe[i], system.Lower[i], system.Upper[i]));
        }
    }

    private void EndProbe(LocalModel model)
    {
        // The share of the way back that H pushes, and the share that sampling noise alone could account for.
        bool solvable = model.Solve(at, pooled, solved);
        Kernels.Subtract(at, solved, solved);
        for (int r = 0; r < ProbedReplicates && ProbedReplicates < Replicates; r++)
        {
            Kernels.AddScaled(1.0 / ProbedReplicates, Values[r], solved);
        }

        Kernels.Subtract(at, Point, pooled);
        double length = Overlap(pooled, pooled);
        double pull = solvable && length > 0 ? Overlap(solved, pooled) / length : 1;
        double needed = 1e-3 / stretch;
        for (int i = 0; i < system.Variables; i++)
        {
            if (probe[i] != 0 && noise[i] > 0)
            {
                needed = Math.Max(
                    needed,
                    0.5 / stretch * noise[i] / HalfWidths[i] * Math.Abs(probe[i]) / (2 * HalfWidths[i])
                );
            }
        }

        if (length < 0.25 * stretch * stretch * Overlap(probe, probe))
        {
            pull = Math.Max(pull, 1);
        }

        if (pull < needed && Width * stretch < 1 && (Width * stretch < 4 * run.Tolerance || Affordable < 2 * count))
        {
            stretch = 2 * stretch;
            side = 1;
            Aim();
        }
        else if (side == 1 && pull >= needed)
        {
            firstPull = pull;
            side = -1;
            Aim();
        }
        else
        {
            double factor =
                pull < needed
                    ? 4 * stretch
                    : Math.Max(
                        stretch > 1 ? 1.5 * stretch : 1,
                        Math.Min(2 * stretch, 4 * stretch * needed / (pull + firstPull))
                    );
            spansFlat = pull < needed ? spansFlat + 1 : 0;
            Kernels.Scale(factor, HalfWidths);
            MeasureWidth();
            Judge();
        }
    }

    private double Overlap(double[] a, double[] b)
    {
        double sum = 0;
        for (int i = 0; i < system.Variables; i++)
        {
            sum += a[i] * b[i] / (sizes[i] * sizes[i]);
        }

        return sum;
    }
}
