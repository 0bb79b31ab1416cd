using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Learning.Training;

/// <summary>
/// The method auto: dual coordinate descent. All examples are scored only when the active ones' share of the gap says
/// that the tolerance may be met, or when the sweeps since the last scoring have cost several times as much as one.
/// </summary>
internal sealed class DualFitting : Fitting
{
    private readonly DualAscent ascent;
    private readonly Scorer scorer;
    private double checkedAt,
        aim;

    public DualFitting(SvmProblem problem, Example[] examples, SvmOptions options, Team team)
        : base(problem, options) =>
        (ascent, scorer, aim) = (
            new DualAscent(problem, examples, Key),
            new Scorer(problem, examples, team),
            Tolerance
        );

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        ascent.Transfer(archive);
        archive.Transfer(ref checkedAt, ref aim);
    }

    protected override void Step()
    {
        Epochs += Math.Max(ascent.Active, 16.0) / Problem.Rows;
        double gap = ascent.Sweep();
        if (gap > aim * ascent.Bound && Epochs - checkedAt < 4 && Epochs < MostEpochs)
        {
            return;
        }

        Check();
        ascent.Refocus(scorer.Scores);
        (checkedAt, aim) = (Epochs += 0.1, gap <= aim * ascent.Bound ? Math.Max(aim / 2, Tolerance / 16) : aim);
    }

    protected override void Check()
    {
        ascent.W.CopyTo(Candidate, 0);
        RoundCandidate();
        Record(scorer.Primal(Candidate), ascent.Bound);
    }
}
