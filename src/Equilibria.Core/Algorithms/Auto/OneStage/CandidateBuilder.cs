using Equilibria.Complementarity;
using Equilibria.Complementarity.Scales;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Checks;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// Hands the point at which the solver, or the refinement after it, has ended to the <see cref="Verifier"/>.
/// </summary>
internal sealed class CandidateBuilder(
    Run run,
    KktSystem system,
    McpSolver solver,
    SampledRefinement? refinement,
    Linearization linearization
)
{
    /// <summary>
    /// The residual is measured on at least and at most this many fresh samples, unless a replicate had more.
    /// </summary>
    private const int FewestSamples = 256;
    private const int MostSamples = 1 << 15;

    /// <summary>A few roundings of an unknown's typical size.</summary>
    private const double Negligible = 1e-15;

    private readonly SparseMatrix? convexBlocks =
        run.Problem.Model.Players.Length > 0 ? OwnHessians.ConvexBlocks(system, linearization.Jacobian) : null;

    /// <summary>The rules for players say nothing of constraints on the variables of a map.</summary>
    private bool IsConvex
    {
        get
        {
            var problem = run.Problem;
            if (
                problem.NonConvexConstraint is not null
                && !Array.TrueForAll(problem.Model.Variables, variable => variable.HasOwner)
            )
            {
                return false;
            }

            bool hasConvexCosts = convexBlocks is not null || problem.Structure.HasConvexCosts;
            return problem.Model.Players.Length == 0 || (hasConvexCosts && problem.Structure.HasConvexConstraints);
        }
    }

    private ResidualScaling StatedScales =>
        new(system.Conditions.Stated(linearization.Scales.Point), system.Conditions.Stated(linearization.Scales.Map));

    /// <summary>What the verifier is to judge.</summary>
    /// <param name="restarts">How many there have been. Each gets fresh samples.</param>
    ///
    /// <param name="mayRespond">Whether best responses are sought, where convexity does not make that needless.</param>
    public Finding Submit(int restarts, bool mayRespond) =>
        refinement is null ? Exact(mayRespond) : Sampled(refinement, restarts, mayRespond);

    private Finding Exact(bool mayRespond)
    {
        bool gapBoundsRegret = IsConvex && !system.IsNonsmooth;
        var candidate = new Candidate
        {
            Solution = Solution(),
            IsConvex = IsConvex,
            SearchesResponses = mayRespond && !gapBoundsRegret,
        };
        var verdict = Verifier.Verify(run, candidate);

        // What was taken for noise may be the answer to a rounding error in the data.
        bool isRounded = !candidate.Solution.Entries.AsSpan().SequenceEqual(solver.Current.Point);
        if (isRounded && verdict is { Refusal: not null, BetterResponses: null })
        {
            verdict = Verifier.Verify(run, candidate with { Solution = PointOf([.. solver.Current.Point]) });
        }

        double[] point = system.Conditions.Stated(verdict.Candidate.Solution!.Entries);
        var finding = new Finding(verdict.Status, point)
        {
            HalfWidths = new double[point.Length],
            Scales = StatedScales,
            Outcomes = verdict.Refusal is null ? Outcomes.AtExact(run, point) : Outcomes.At(run, point),
            Parametric = () => new LinearizedSolution(run, system, solver, linearization),
        };
        return finding.Apply(verdict);
    }

    /// <summary>What rounding has left of a zero is given as zero, where F is affine and so cannot mind.</summary>
    private OneStagePoint Solution()
    {
        double[] z = solver.Current.Point;
        double[] entries = Indices.Select(z.Length, i => IsRoundingNoise(i) ? system.Clamp(i, 0) : z[i]);
        return PointOf(entries);

        bool IsRoundingNoise(int i) => system.IsAffine && Math.Abs(z[i]) < Negligible * solver.Scaling.Typical[i];
    }

    private OneStagePoint PointOf(double[] entries) => new(run, entries, system.Samples, [.. system.Widths.Current]);

    private Finding Sampled(SampledRefinement rounds, int restarts, bool mayRespond)
    {
        var at = Auxiliary(rounds, restarts);
        double[] point = system.Conditions.Stated(at.Point);
        double[] x = point[..system.Variables];
        run.OutcomePlanner.PlanAt(x);
        var finding = new Finding(SolveStatus.Stopped, point)
        {
            HalfWidths = rounds.IsChecked ? system.Conditions.Stated(rounds.Intervals.HalfWidths) : null,
            Residual = linearization.Scales.Residual(system.Lower, system.Upper, at.Point, at.Value),
            Regrets = QuadraticRegret.Of(system, convexBlocks, at.Point, at.Value),
            Scales = StatedScales,
            Outcomes = SampledOutcomes(rounds, point),
        };
        var candidate = new Candidate
        {
            Solution = run.Problem.IsSimulated ? null : Solution(),
            Variables = x,
            Error = new(rounds.IsChecked ? rounds.Width : double.PositiveInfinity, rounds.Shortfall),
            IsConvex = IsConvex,
            SearchesResponses = mayRespond && finding.Regrets is null,
            LeastSearchSamples = run.Gap is null
                ? 0
                : Sizes.PowerOfTwo(rounds.Rounds.Samples * SamplingRounds.Replicates),
            RegretBounds = finding.Regrets is null ? null : QuadraticBounds(rounds, restarts, at.Point),
            Costs = Array.ConvertAll(finding.Outcomes, outcome => outcome.Value),
            Tails = HeavyTails.OfOutcomes(run),
        };
        return finding.Apply(Verifier.Verify(run, candidate));
    }

    private Estimate[] SampledOutcomes(SampledRefinement rounds, double[] point)
    {
        if (rounds.IsChecked)
        {
            return ReplicatedOutcomes.Of(run, point, rounds.Intervals);
        }

        return run.StopsOnGapAlone ? Outcomes.WithIntervalsAt(run, point) : Outcomes.At(run, point);
    }

    /// <summary>The multiple replications procedure, with each sample's best response in closed form.</summary>
    private double[] QuadraticBounds(SampledRefinement rounds, int restarts, double[] z)
    {
        long count = Math.Max(rounds.Rounds.Samples, FewestSamples);
        ulong key = RandomSequence.Derive(run.Key(Purpose.Regret, restarts), rounds.Rounds.Number);
        var map = new double[system.Size];
        int players = run.Problem.Model.Players.Length;
        double[] table = Replications.Table(players, (r, regrets) =>
        {
            system.EvaluateStated(
                z,
                SampleSet.Scrambled(RandomSequence.Derive(key, r), count, run.MapPlanner.Plan, keptValues: 0),
                map
            );
            (QuadraticRegret.Of(system, convexBlocks, z, map) ?? Kernels.Filled(players, double.NaN)).CopyTo(
                regrets,
                0
            );
        });
        return Indices.Select(players, p => Replications.UpperBound(Replications.Row(table, p)));
    }

    /// <summary>
    /// The refined point, kept off any bound on which the map is undefined, and F there on samples that had no part in
    /// finding it.
    /// </summary>
    private Iterate Auxiliary(SampledRefinement rounds, int restarts)
    {
        long inRound = rounds.Rounds.Samples;
        long count = Math.Max(inRound, Math.Clamp(4 * inRound, FewestSamples, MostSamples));
        var fresh = SampleSet.Scrambled(run.Key(Purpose.Residual, restarts), count, run.MapPlanner.Plan, keptValues: 0);
        var at = new Iterate(system.Size);
        double[] z = at.Point;
        rounds.Point.CopyTo(z, 0);
        system.EvaluateStated(z, fresh, at.Value);
        if (Kernels.AllFinite(at.Value))
        {
            return at;
        }

        for (int i = 0; i < z.Length; i++)
        {
            if (z[i] == system.Lower[i] || z[i] == system.Upper[i])
            {
                z[i] = solver.Current.Point[i];
            }
        }

        system.EvaluateStated(z, fresh, at.Value);
        return at;
    }
}
