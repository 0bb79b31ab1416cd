using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// The growing samples of a <see cref="SampledRefinement"/>. A stage is some independently scrambled sets of one size, which
/// no earlier stage has seen.
/// </summary>
internal sealed class SamplingRounds(Run run)
{
    public const int Replicates = 16;

    /// <summary>The first stage takes about this many instructions, within these limits on a replicate.</summary>
    private const double FirstWork = 2e6;

    private const int FirstLeast = 64;
    private const int FirstMost = 2048;

    /// <summary>Without a budget, a stage is kept to about a minute of one core.</summary>
    private const double MostWork = 1e11;

    /// <summary>
    /// The error falls as 1/N at best and as 1/√N at worst, so N grows as a power of it between the two. Aiming below
    /// the tolerance keeps a lucky narrow interval from being what ends the run.
    /// </summary>
    private const double GrowthPower = 1.4;

    private const double Aim = 0.8;
    private const int MostGrowth = 16;

    /// <summary>Sampling has stalled if this many times the samples have not cut the width to this share.</summary>
    private const int StalledGrowth = 1000;

    private const double RealProgress = 0.7;

    /// <summary>A budget is spent in one last stage once it pays for no more than this growth.</summary>
    private const int LastGrowth = 64;

    /// <summary>What a stage keeps back for its model's sake, as a share of one pass.</summary>
    private const double Reserve = 0.05;

    private readonly SampleSet?[] sets = new SampleSet[Replicates];
    private double bestWidth = double.PositiveInfinity;
    private long countAtBest;
    private long count;
    private int number;

    /// <summary>The samples in each replicate; 0 before the first stage.</summary>
    public long Count => count;

    public bool CanGrow => Affordable >= 2 * count;

    public bool IsAtLimit => count >= LargestCount;

    /// <summary>Whether the sets are large enough to hold everything that their plan provides for.</summary>
    public bool MeetPlan => count >= run.MapPlanner.Plan.LeastCount;

    public bool AffordsPass => !run.Oracle.NeedsPass || run.Counter.Remaining >= count * Replicates;

    /// <summary>The count that follows a new model: twice the last, unless that had samples enough.</summary>
    public long AfterModel(bool hadEnough)
    {
        long first = Math.Clamp(
            Sizes.PowerOfTwo(FirstWork / Replicates / run.Oracle.SampleCost),
            FirstLeast,
            FirstMost
        );
        long next = hadEnough ? count : 2 * count;
        return Math.Max(count == 0 ? first : next, run.MapPlanner.Plan.LeastCount);
    }

    private long LargestCount =>
        run.HasBudget
            ? Sobol.MaxPoints
            : Math.Clamp(
                Sizes.PowerOfTwo(MostWork / Replicates / run.Oracle.SampleCost),
                FirstLeast,
                Sobol.MaxPoints / 4
            );

    /// <summary>The most samples for each replicate that the budget can still pay for, and for a repeat.</summary>
    private long Affordable
    {
        get
        {
            double passes = (run.Oracle.NeedsPass ? 2 : 1) + Reserve;
            return Math.Min(LargestCount, Sizes.PowerOfTwo(run.Counter.Remaining / passes / Replicates));
        }
    }

    public SampleSet this[int replicate] =>
        sets[replicate] ??= SampleSet.Scrambled(
            run.Key(Purpose.Round, (long)number * Replicates + replicate),
            count,
            run.MapPlanner.Plan,
            SampleSet.BrieflyKept
        );

    /// <summary>Draws a stage as near a count as can be paid for. False if not even the last one's could be.</summary>
    public bool TryDraw(long wanted)
    {
        if (Affordable < Math.Max(1, count))
        {
            return false;
        }

        count = Math.Min(wanted, Affordable);
        number++;
        Array.Clear(sets);
        run.Draw(count * Replicates);
        return true;
    }

    /// <summary>
    /// The count that should narrow intervals of this width enough; 0 if more samples have stopped helping.
    /// </summary>
    public long After(double width)
    {
        // A width that later, larger samples exceed by far was a fluke.
        if (width < RealProgress * bestWidth || RealProgress * RealProgress * width > bestWidth)
        {
            bestWidth = width;
            countAtBest = count;
        }

        if (!run.HasBudget && count >= StalledGrowth * countAtBest)
        {
            return 0;
        }

        if (!run.StopsAtTolerance)
        {
            return Affordable > LastGrowth * count ? MostGrowth * count : Affordable;
        }

        double growth = Math.Pow(width / (Aim * run.Tolerance), GrowthPower);
        return count * Math.Clamp(2 * Sizes.PowerOfTwo(growth), 2, MostGrowth);
    }

    /// <summary>Takes over another release's counts.</summary>
    public void Resume(int lastNumber, long lastCount)
    {
        number = lastNumber;
        count = lastCount;
    }

    /// <summary>What was narrow under one model says nothing of the next.</summary>
    public void ForgetProgress() => bestWidth = double.PositiveInfinity;

    /// <summary>Starts again from small samples, which are still new ones.</summary>
    public void Forget() => count = 0;

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref bestWidth);
        archive.Transfer(ref countAtBest);
        archive.Transfer(ref count);
        archive.Transfer(ref number);
    }
}
