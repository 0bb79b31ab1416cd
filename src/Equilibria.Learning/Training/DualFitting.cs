using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// The method auto: dual coordinate descent. All examples are scored only when the active ones' fraction of the gap
/// says that the tolerance may be met, or when the sweeps since the last scoring have cost several times as much as
/// one.
/// </summary>
internal sealed class DualFitting : Fitting
{
    private const double MostEpochsUnchecked = 4;

    /// <summary>What a scoring counts as, in epochs: it reads the rows in order, on several threads.</summary>
    private const double CostOfCheck = 0.1;

    /// <summary>Each check that fails halves the target, down to this fraction of the tolerance.</summary>
    private const double LeastAim = 1.0 / 16;

    private readonly DualAscent ascent;
    private readonly Scorer scorer;
    private double checkedAt;

    /// <summary>The relative gap among the active examples at which a check is worth its cost.</summary>
    private double aim;

    public DualFitting(SvmProblem problem, Example[] examples, SvmOptions options, ComputePool pool)
        : base(problem, options)
    {
        ascent = new DualAscent(problem, examples, Key);
        scorer = new Scorer(problem, examples, pool);
        aim = Tolerance;
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Section("ascent", ascent.Transfer);
        archive.Transfer("checked at", ref checkedAt);
        archive.Transfer("aim", ref aim);
    }

    protected override void Step()
    {
        Epochs += (double)Math.Max(ascent.Active, DualAscent.SweepOverhead) / Problem.Rows;
        double gap = ascent.Sweep();
        bool mayBeDone = !(gap > aim * ascent.Bound);
        bool isOverdue = Epochs - checkedAt >= MostEpochsUnchecked || Epochs >= MostEpochs;
        if (!mayBeDone && !isOverdue)
        {
            return;
        }

        Check();
        ascent.Refocus(scorer.Scores);
        Epochs += CostOfCheck;
        checkedAt = Epochs;
        if (mayBeDone)
        {
            aim = Math.Max(aim / 2, LeastAim * Tolerance);
        }
    }

    protected override void Check()
    {
        ascent.W.CopyTo(Candidate, 0);
        RoundCandidate();
        Record(scorer.Primal(Candidate), ascent.Bound);
    }
}
