using Equilibria.Modeling.Compilation;
using Equilibria.Problems.Tails;
using Equilibria.Runtime;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems;

/// <summary>
/// A run's plan for sampling one quantity. It is a function of the point that it was made at, so that is all that a
/// checkpoint keeps. Its evaluations count as checks.
/// </summary>
internal sealed class SamplePlanner(Run run, Quantity quantity)
{
    private readonly List<double> point = [];
    private TailPilot? pilot;

    /// <summary>Plain until it has been planned at a point, and where there is no graph to look into.</summary>
    public SamplePlan Plan => Pilot?.Plan ?? SamplePlan.Plain;

    private bool Applies => run.Problem.IsSampled && !run.Problem.IsSimulated;

    private GraphIntegrands Integrands => run.Problem.IntegrandsOf(quantity);

    private ulong Key => run.Key(Purpose.Tails, (long)quantity);

    private TailPilot? Pilot => point.Count == 0 ? null : pilot ??= new TailPilot(Integrands, [.. point], Key);

    /// <summary>Plans for some variables. False if samples by the plan before may have missed a tail there.</summary>
    public bool PlanAt(ReadOnlySpan<double> x)
    {
        if (!Applies)
        {
            return true;
        }

        var before = Pilot;
        pilot = new TailPilot(Integrands, [.. x], Key);
        point.Clear();
        point.AddRange(x);
        using var _ = run.Counter.Checking();
        run.Counter.Spend(pilot.Evaluations);
        return before is not null && pilot.IsCoveredBy(before);
    }

    /// <summary>Takes another's plan as it is now.</summary>
    public void Follow(SamplePlanner other)
    {
        pilot = other.Pilot;
        point.Clear();
        point.AddRange(other.point);
    }

    /// <summary>
    /// For each entry of the quantity, whether its tails are too heavy for samples to estimate it; null if none is.
    /// </summary>
    public bool[]? HeavyTailed()
    {
        List<int> heavy = [.. Pilot?.Divergent ?? []];
        if (Pilot is not null && TailIndex.Applies(Integrands))
        {
            heavy.AddRange(TailIndex.Heavy(Integrands, Plan, [.. point], Key));
            using var _ = run.Counter.Checking();
            run.Counter.Spend(TailIndex.Samples);
        }

        return heavy.Count == 0 ? null : Integrands.Reached(heavy);
    }

    public void Transfer(Archive archive) => archive.Transfer("point", point);
}
