using Equilibria.Certificates;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Numerics.Sparse;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Methods.Auto;

/// <summary>What can be said of the point at which a search, or the refinement after it, has ended.</summary>
internal sealed class Verdict(Run run, KktSystem system, Search search, Refinement? refinement, LocalModel model)
{
    /// <summary>
    /// The residual is measured on at least and at most this many fresh samples, unless a replicate had more.
    /// </summary>
    private const int FewestSamples = 256;

    private const int MostSamples = 1 << 15;

    /// <summary>
    /// The stated constraints must hold to this share of their terms, or to the tolerance if that is looser.
    /// </summary>
    private const double ConstraintSlack = 1e-7;

    /// <summary>A few roundings of an unknown's natural size.</summary>
    private const double Dust = 1e-15;

    private SparseMatrix? convexBlocks;

    public Finding Reach(int restarts)
    {
        convexBlocks = HasPlayers ? OwnCurvature.ConvexBlocks(system, model.Jacobian) : null;
        var finding = refinement is null ? Exact() : Sampled(refinement, restarts);
        if (finding.HalfWidths is not null)
        {
            finding.NoteUndetermined(run.Problem, Uniqueness.Undetermined(system, search, model));
        }

        return finding;
    }

    private Scales StatedScales =>
        new(system.Conditions.Stated(model.Scales.Point), system.Conditions.Stated(model.Scales.Map));

    private bool IsConvex => HasPlayers && (convexBlocks is not null || run.Problem.HasConvexCosts);

    private bool HasPlayers => run.Problem.Model.Players.Length > 0;

    private Finding Exact()
    {
        var at = search.Current;
        double[] point = system.Conditions.Stated(WithoutDust(at.Point));
        var finding = new Finding(SolveStatus.Converged, point)
        {
            HalfWidths = new double[point.Length],
            Residual = model.Scales.Residual(system.Lower, system.Upper, at.Point, at.Value),
            Scales = StatedScales,
            Outcomes = Outcomes.AtExact(run, point),
            Neighbourhood = () => new NewtonNeighbourhood(run, system, search, model),
            IsConvex = IsConvex,
        };
        if (finding.IsConvex && !system.IsRough)
        {
            finding.Regrets = DualityGap.Of(run, system, at, model.Scales);
        }

        if (MissedConstraint(point, finding.Scales) is { } name)
        {
            finding.Withdraw($"progress stalled: the constraint {name} is not met");
        }

        return finding;
    }

    /// <summary>What rounding has left of a zero is reported as zero, where H is affine and so cannot mind.</summary>
    private double[] WithoutDust(double[] z) =>
        system.IsAffine
            ? Indices.Select(z.Length, i => Math.Abs(z[i]) < Dust * search.Units.Natural[i] ? system.Clamp(i, 0) : z[i])
            : z;

    /// <summary>
    /// The conditions hold other forms of the constraints, so they are checked again as they were stated.
    /// </summary>
    private string? MissedConstraint(double[] point, Scales scales)
    {
        var constraints = run.Problem.Model.Constraints;
        if (constraints.Length == 0)
        {
            return null;
        }

        double[] excesses = run.Oracle.Excesses(point);
        double share = Math.Max(ConstraintSlack, run.Tolerance);
        for (int k = 0; k < excesses.Length; k++)
        {
            if (!(constraints[k].Violation(excesses[k]) <= share * scales.Map[system.Variables + k]))
            {
                return constraints[k].Name;
            }
        }

        return null;
    }

    private Finding Sampled(Refinement stages, int restarts)
    {
        bool isMet = stages.IsChecked && stages.Width <= run.Tolerance;
        var status = isMet ? SolveStatus.Converged : SolveStatus.Stopped;
        var at = Defined(stages, restarts);
        double[] point = system.Conditions.Stated(at.Point);
        run.OutcomePlanner.Aim(point.AsSpan(0, system.Variables));
        var finding = new Finding(run.StopsAtTolerance ? status : SolveStatus.Completed, point)
        {
            Message = isMet || !run.StopsAtTolerance ? null : stages.Shortfall,
            HalfWidths = stages.IsChecked ? system.Conditions.Stated(stages.Intervals.HalfWidths) : null,
            Residual = model.Scales.Residual(system.Lower, system.Upper, at.Point, at.Value),
            Regrets = QuadraticRegret.Of(system, convexBlocks, at.Point, at.Value),
            Scales = StatedScales,
            Outcomes = stages.IsChecked ? ReplicatedOutcomes.Of(run, point, stages.Intervals) : Outcomes.At(run, point),
            IsConvex = IsConvex,
        };
        HeavyTails.Examine(run, finding);
        return finding;
    }

    /// <summary>
    /// The refined point, kept off any bound on which the map is undefined, and H there on samples that had no
    /// part in finding it.
    /// </summary>
    private Iterate Defined(Refinement stages, int restarts)
    {
        long inStage = stages.Stages.Count;
        long count = Math.Max(inStage, Math.Clamp(4 * inStage, FewestSamples, MostSamples));
        var fresh = SampleSet.Scrambled(run.Key(Purpose.Residual, restarts), count, run.MapPlanner.Plan, keptValues: 0);
        var at = new Iterate(system.Size);
        double[] z = at.Point;
        stages.Point.CopyTo(z, 0);
        system.EvaluateStated(z, fresh, at.Value);
        if (!Kernels.AllFinite(at.Value))
        {
            for (int i = 0; i < z.Length; i++)
            {
                if (z[i] == system.Lower[i] || z[i] == system.Upper[i])
                {
                    z[i] = search.Current.Point[i];
                }
            }

            system.EvaluateStated(z, fresh, at.Value);
        }

        return at;
    }
}
