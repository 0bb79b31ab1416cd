using Equilibria.Algorithms.StochasticApproximation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.Certificates;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// <see cref="OneStageMethod"/> on a budget that pays for few of its passes over a sample. Averaged stochastic steps
/// take half of it, or all if the rest could not pay for one model. Newton's method starts from their point, and
/// replaces it only with one that is shown to be better.
/// </summary>
internal sealed class LowBudgetAuto : Method
{
    /// <summary>A budget that pays for a model on this many samples needs no other steps.</summary>
    private const int AmpleModel = 1024;

    private readonly MirrorDescent steps;
    private readonly OneStageMethod newton;
    private readonly long budgetOfSteps;
    private Phase phase;

    private LowBudgetAuto(Run run, MirrorDescent steps)
        : base(run)
    {
        this.steps = steps;
        newton = new OneStageMethod(run);
        bool affordsModel = run.Budget / 2 >= SaaSample.Fewest * SaaSample.EvaluationsPerSample(run);
        budgetOfSteps = affordsModel ? run.Budget / 2 : long.MaxValue;
    }

    private enum Phase
    {
        Stepping,
        Solving,

        /// <summary>The steps have failed, or another release began the run without them.</summary>
        SolvingAlone,
    }

    public override ReadOnlySpan<double> Point => PrefersSteps ? steps.Point : newton.Point;

    public override double Error => newton.Error;

    private bool PrefersSteps => phase != Phase.SolvingAlone && !newton.IsBetterThan(steps.Point);

    /// <summary>Null unless the budget is that low, and the steps fit the problem.</summary>
    public static LowBudgetAuto? TryCreate(Run run) => TrySteps(run) is { } steps ? new(run, steps) : null;

    public override bool Step()
    {
        if (phase != Phase.Stepping)
        {
            return newton.Step();
        }

        if (Run.Evaluations >= budgetOfSteps)
        {
            newton.StartFrom(steps.Point);
            phase = Phase.Solving;
        }
        else if (!TryStep())
        {
            phase = Phase.SolvingAlone;
        }

        return true;
    }

    public override Finding Conclude(Ending ending)
    {
        var found = newton.Conclude(ending);
        if (!PrefersSteps || found.Status is not (SolveStatus.Stopped or SolveStatus.Completed))
        {
            return found;
        }

        // The steps know nothing of multipliers.
        double[] point =
            phase == Phase.Stepping ? [.. steps.Point] : [.. steps.Point, .. found.Point.AsSpan(Run.Problem.Dimension)];
        return new Finding(found.Status, point)
        {
            Algorithm = "averaged stochastic steps, which did best on this budget",
            Message = found.Message,
            Warnings = found.Warnings,
            NotMonotone = found.NotMonotone,
            Undetermined = found.Undetermined,
            Centre = found.HalfWidths is null ? point : found.Point,
            HalfWidths = found.HalfWidths,
            Outcomes = found.HalfWidths is null ? null : found.Outcomes,
        };
    }

    public override void Transfer(Archive archive)
    {
        if (archive.Version == 1)
        {
            phase = Phase.SolvingAlone;
        }
        else
        {
            archive.Transfer("phase", ref phase);
            archive.Section("steps", steps.Transfer);
        }

        archive.Section("newton", newton.Transfer);
    }

    /// <summary>Null where they are not needed, or do not fit the problem.</summary>
    private static MirrorDescent? TrySteps(Run run)
    {
        var problem = run.Problem;
        bool isTight =
            run.HasBudget
            && problem.IsSampled
            && run.Oracle.NeedsPass
            && run.Budget < AmpleModel * SaaSample.EvaluationsPerSample(run);
        if (
            !isTight
            || problem.Structure.CoupledConstraint() is not null
            || Feasibility.Restore(run, [.. run.Start]) is not null
        )
        {
            return null;
        }

        try
        {
            return problem.ExactSet is null ? null : new MirrorDescent(run);
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>False if the iterate has diverged, or has met an edge on which the map is undefined.</summary>
    private bool TryStep()
    {
        try
        {
            return steps.Step();
        }
        catch (InputException)
        {
            return false;
        }
    }
}
