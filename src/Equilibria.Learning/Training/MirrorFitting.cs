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
    private readonly Example[] examples;
    private readonly LazyMirrorDescent descent;
    private readonly DualAscent ascent;
    private readonly Scorer scorer;
    private readonly int[] order;
    private double checkedAt;

    public MirrorFitting(SvmProblem problem, Example[] examples, SvmOptions options, Team team)
        : base(problem, options) =>
        (this.examples, descent, ascent, scorer, order) = (
            examples,
            new LazyMirrorDescent(problem),
            new DualAscent(problem, examples, Key),
            new Scorer(problem, examples, team),
            new int[examples.Length]
        );

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        descent.Transfer(archive);
        ascent.Transfer(archive);
        archive.Transfer(ref checkedAt);
    }

    protected override void Step()
    {
        Shuffle.Fresh(order, RandomSequence.Derive(Key, -(long)++Epochs));
        descent.Visit(examples, order);

        // The gap falls no faster than 1/k², so a check before that could have closed it would be wasted.
        if (
            Epochs
            >= Math.Min(MostEpochs, checkedAt == 0 ? 1 : checkedAt * Math.Clamp(Math.Sqrt(Gap / Tolerance), 1.1, 2))
        )
        {
            Check();
        }
    }

    protected override void Check()
    {
        descent.Average(Candidate);
        RoundCandidate();
        double primal = scorer.Primal(Candidate),
            bound = double.NegativeInfinity;
        if (checkedAt == 0)
        {
            ascent.Adopt(scorer.Scores);
        }

        ascent.Follow(scorer.Scores);
        for (
            double allowed = 0.5 * (Epochs - checkedAt) * examples.Length;
            allowed > 0 && ascent.Active > 0 && primal > (1 + Tolerance) * bound;

        )
        {
            allowed -= ascent.Active + 16;
            ascent.Sweep();
            bound = ascent.Bound;
        }

        checkedAt = Epochs;
        Record(primal, ascent.Bound);
    }
}
