using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// The scrambled Sobol sets of the rounds of a <see cref="SampledRefinement"/>, and how large they may be.
/// </summary>
internal sealed class ReplicateSamples
{
    private const int Replicates = SamplingRounds.Replicates;

    /// <summary>The first round takes about this many instructions, within these limits on a replicate.</summary>
    private const double FirstWork = 2e6;
    private const int FirstLeast = 64;
    private const int FirstMost = 2048;

    /// <summary>Without a budget, a round is kept to about a minute of one core.</summary>
    private const double MostWork = 1e11;

    /// <summary>What a round keeps back for another sample average approximation, as a fraction of one pass.</summary>
    private const double Reserve = 0.05;

    private readonly Run run;
    private readonly SampleSet?[] sets = new SampleSet[Replicates];

    public ReplicateSamples(Run run)
    {
        this.run = run;
        Rounds = new SamplingRounds(run, Affordable, Draw);
    }

    public SamplingRounds Rounds { get; }

    public bool IsAtLimit => Rounds.Samples >= Largest;

    /// <summary>Whether the sets are large enough to hold everything that their plan provides for.</summary>
    public bool MeetPlan => Rounds.Samples >= run.MapPlanner.Plan.LeastCount;

    public bool AffordsPass => !run.Oracle.NeedsPass || run.Counter.Remaining >= Rounds.Samples * Replicates;

    private long Largest =>
        run.HasBudget
            ? Sobol.MaxPoints
            : Math.Clamp(
                Sizes.PowerOfTwo(MostWork / Replicates / run.Oracle.SampleCost),
                FirstLeast,
                Sobol.MaxPoints / 4
            );

    public SampleSet this[int replicate] =>
        sets[replicate] ??= SampleSet.Scrambled(
            run.Key(Purpose.Round, (long)Rounds.Number * Replicates + replicate),
            Rounds.Samples,
            run.MapPlanner.Plan,
            SampleSet.BrieflyKept
        );

    /// <summary>The size that follows a new linearization: twice the last, unless that had samples enough.</summary>
    public long SizeAfterLinearizing(bool hadEnough)
    {
        long first = Math.Clamp(
            Sizes.PowerOfTwo(FirstWork / Replicates / run.Oracle.SampleCost),
            FirstLeast,
            FirstMost
        );
        long next = hadEnough ? Rounds.Samples : 2 * Rounds.Samples;
        return Math.Max(Rounds.Samples == 0 ? first : next, run.MapPlanner.Plan.LeastCount);
    }

    /// <summary>The budget must pay for a round, and for a repeat of it.</summary>
    private long Affordable()
    {
        double passes = (run.Oracle.NeedsPass ? 2 : 1) + Reserve;
        return Math.Min(Largest, Sizes.PowerOfTwo(run.Counter.Remaining / passes / Replicates));
    }

    private void Draw()
    {
        Array.Clear(sets);
        run.Draw(Rounds.Samples * Replicates);
    }
}
