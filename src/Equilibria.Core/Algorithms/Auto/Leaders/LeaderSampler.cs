using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Kkt.Leaders;
using Equilibria.Kkt.TwoStage;
using Equilibria.Problems;
using Equilibria.Reformulation.Leaders;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Verification.Checks;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>The samples of a model with leaders, from the planners that serve one stage and two.</summary>
internal sealed class LeaderSampler(Run run)
{
    /// <summary>Sectioning needs a replicate's solution to be nearly unbiased.</summary>
    private const int FewestPoints = 64;

    /// <summary>
    /// With one stage, each evaluation sums over the whole sample. This is as many scenarios as any model sums exactly.
    /// </summary>
    private const double MostScenarios = 1 << 18;

    /// <summary>
    /// With two stages, the joint sample has no more than this many unknowns, since its extensive form is solved dozens
    /// of times.
    /// </summary>
    private const double MostUnknowns = 1 << 17;

    private readonly ScenarioSampler? twoStage = run.Problem.TwoStage is null ? null : new(run);
    private readonly List<double> plannedAt = [];

    public bool IsPlanned => plannedAt.Count > 0;

    public long LeastCount => twoStage?.LeastCount ?? Math.Max(FewestPoints, run.OutcomePlanner.Plan.LeastCount);

    /// <summary>The scenarios that one solve may have.</summary>
    public double MostInSolve =>
        run.Problem.TwoStage is { } model
            ? Math.Min(MostUnknowns / Math.Max(1, model.Conditions.Recourse), ExtensiveForm.MostScenarios(model))
            : MostScenarios;

    /// <summary>Plans for the tails at a first solution.</summary>
    public void PlanAt(Finding solution) =>
        PlanAt(solution.ByScenario?.First ?? solution.Point[..run.Problem.Dimension]);

    /// <summary>The same plan, for a run on a neighbouring problem.</summary>
    public LeaderSampler For(Run neighbour)
    {
        var sampler = new LeaderSampler(neighbour);
        sampler.PlanAt([.. plannedAt]);
        return sampler;
    }

    public HeavyTails Tails(Finding solution) =>
        twoStage?.HeavyTails(solution.ByScenario!)
        ?? HeavyTails.OfMap(run) with
        {
            Figures = HeavyTails.OfOutcomes(run).Figures,
        };

    /// <summary>
    /// One replicate of a round, or several together. Both have the same kernels, or their spread would not show the
    /// joint sample's error.
    /// </summary>
    public LeaderSample Draw(int round, Range replicates, long count)
    {
        var problem = run.Problem;
        if (twoStage is not null)
        {
            return new(twoStage.Draw(problem.TwoStage!, round, replicates, count));
        }

        var (first, length) = replicates.GetOffsetAndLength(int.MaxValue);
        var sets = Indices.Select(length, r =>
            SampleSet.Scrambled(
                RandomSequence.Derive(run.Key(Purpose.Round, round), first + r),
                count,
                run.OutcomePlanner.Plan
            )
        );
        return new(Scenarios.Of(problem.Model, problem.UsedSources, sets), SampleAverage.BandwidthFor(count));
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("planned at", plannedAt);
        archive.Section("map planner", run.MapPlanner.Transfer);
        archive.Section("outcome planner", run.OutcomePlanner.Transfer);
        if (twoStage is not null)
        {
            archive.Section("two stages", twoStage.Transfer);
        }
    }

    private void PlanAt(double[] point)
    {
        plannedAt.AddRange(point);
        if (twoStage is not null)
        {
            twoStage.PlanAt(point);
            return;
        }

        run.MapPlanner.PlanAt(point);
        run.OutcomePlanner.PlanAt(point);
    }
}
