using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// The loop of sequential sampling, for one stage and for two. A round has <see cref="Replicates"/> independent samples
/// of one size, which no earlier round has seen. Rounds grow until the intervals meet the tolerance, a limit comes, or
/// they stall.
/// </summary>
/// <param name="run">The run.</param>
/// <param name="affordable">
/// The most samples in a replicate that the budget, the time and the memory allow a further round.
/// </param>
/// <param name="begin">Called when a round has begun.</param>
internal sealed class SamplingRounds(Run run, Func<long> affordable, Action begin)
{
    public const int Replicates = 16;

    /// <summary>A budget is spent in one last round once it pays for no more than this growth.</summary>
    private const int LastGrowth = 64;

    private int number;
    private long samples;
    private int replicate;
    private double bestWidth = double.PositiveInfinity;
    private long samplesAtBest;

    public int Number => number;

    /// <summary>In each replicate; 0 before the first round.</summary>
    public long Samples => samples;

    /// <summary>How many of the round's replicates are done.</summary>
    public int Replicate
    {
        get => replicate;
        set => replicate = value;
    }

    public bool CanGrow => affordable() >= 2 * samples;

    /// <summary>Whether another round of the present size could be paid for.</summary>
    public bool CanRepeat => affordable() >= Math.Max(1, samples);

    /// <summary>Begins a round as near a size as can be paid for.</summary>
    public void Begin(long wanted)
    {
        samples = Math.Max(1, Math.Min(wanted, affordable()));
        number++;
        replicate = 0;
        begin();
    }

    /// <summary>Whether intervals of this relative half-width end the run.</summary>
    public bool IsMet(double width) => run.StopsAtTolerance && width <= run.Tolerance;

    /// <summary>
    /// Begins a round that should narrow intervals of this half-width enough. False if there is to be none.
    /// </summary>
    public bool TryGrow(double width)
    {
        // A half-width that later, larger samples exceed by far was a fluke.
        const double Narrowing = SolverSettings.SufficientNarrowing;
        if (width < Narrowing * bestWidth || Narrowing * Narrowing * width > bestWidth)
        {
            bestWidth = width;
            samplesAtBest = samples;
        }

        bool hasStalled = !run.HasBudget && samples >= SolverSettings.StallSampleGrowth * samplesAtBest;
        if (hasStalled || !CanGrow)
        {
            return false;
        }

        Begin(run.StopsAtTolerance ? samples * GrowthFor(width) : NextWithinBudget());
        return true;
    }

    /// <summary>Why the run has ended short of the tolerance.</summary>
    /// <param name="atLimit">
    /// What to say if the rounds have reached a limit that the user did not set; null if they have not.
    /// </param>
    public string Shortfall(string? atLimit) =>
        run.HasBudget
            ? Ending.BudgetSpent.Explain()
            : atLimit ?? "progress stalled: more samples no longer narrow the intervals";

    public void Trace(string what, (string Name, double Value) figure, double width) =>
        run.Trace?.Round(what, ("samples", samples * Replicates), figure, ("half-width", width));

    public void ResumeFrom(SavedPoint saved)
    {
        number = saved.Round;
        samples = saved.Samples;
    }

    /// <summary>Makes stalling be judged afresh.</summary>
    public void ForgetProgress() => bestWidth = double.PositiveInfinity;

    /// <summary>Starts again from small samples, which are still new ones.</summary>
    public void Reset() => samples = 0;

    public void Transfer(Archive archive)
    {
        archive.Transfer("number", ref number);
        archive.Transfer("samples", ref samples);
        archive.Transfer("replicate", ref replicate);
        archive.Transfer("best half-width", ref bestWidth);
        archive.Transfer("samples at best", ref samplesAtBest);
    }

    private long GrowthFor(double width)
    {
        double growth = Math.Pow(
            width / (SolverSettings.HalfWidthTarget * run.Tolerance),
            SolverSettings.SampleGrowthPower
        );
        return Math.Clamp(2 * Sizes.PowerOfTwo(growth), 2, SolverSettings.MaxSampleGrowth);
    }

    private long NextWithinBudget() =>
        affordable() > LastGrowth * samples ? SolverSettings.MaxSampleGrowth * samples : affordable();
}
