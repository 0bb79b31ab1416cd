using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Learning.Training;

/// <summary>
/// The method ssmd, on data in memory and reshuffled each epoch. The model is mirror descent's average and nothing
/// else. Its iterates give only a weak lower bound, so the bound comes from a few dual sweeps over the examples near
/// the margin.
/// </summary>
internal sealed class MirrorFitting : Fitting
{
    /// <summary>From one check to the next, the epochs grow by a factor between these.</summary>
    private const double LeastSpacing = 1.1;

    private const double MostSpacing = 2;

    /// <summary>The dual sweeps may take this share of the work that mirror descent has done.</summary>
    private const double ShareForBound = 0.5;

    private readonly Example[] examples;
    private readonly LazyMirrorDescent descent;
    private readonly DualAscent ascent;
    private readonly Scorer scorer;
    private readonly int[] order;
    private double checkedAt;

    public MirrorFitting(SvmProblem problem, Example[] examples, SvmOptions options, Team team)
        : base(problem, options)
    {
        this.examples = examples;
        descent = new LazyMirrorDescent(problem);
        ascent = new DualAscent(problem, examples, Key);
        scorer = new Scorer(problem, examples, team);
        order = new int[examples.Length];
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        descent.Transfer(archive);
        ascent.Transfer(archive);
        archive.Transfer(ref checkedAt);
    }

    protected override void Step()
    {
        Epochs++;
        Shuffle.Fresh(order, RandomSequence.Derive(Key, -(long)Epochs));
        descent.Visit(examples, order);

        // The gap falls no faster than 1/k², so a check before that could have closed it would be wasted.
        double spacing = Math.Clamp(Math.Sqrt(Gap / Tolerance), LeastSpacing, MostSpacing);
        if (checkedAt == 0 || Epochs >= Math.Min(MostEpochs, checkedAt * spacing))
        {
            Check();
        }
    }

    protected override void Check()
    {
        descent.Average(Candidate);
        RoundCandidate();
        double primal = scorer.Primal(Candidate);
        double bound = double.NegativeInfinity;
        if (checkedAt == 0)
        {
            ascent.Adopt(scorer.Scores);
        }

        ascent.Follow(scorer.Scores);
        double visitsLeft = ShareForBound * (Epochs - checkedAt) * examples.Length;
        while (visitsLeft > 0 && ascent.Active > 0 && primal > (1 + Tolerance) * bound)
        {
            visitsLeft -= ascent.Active + DualAscent.SweepOverhead;
            ascent.Sweep();
            bound = ascent.Bound;
        }

        checkedAt = Epochs;
        Record(primal, ascent.Bound);
    }
}
