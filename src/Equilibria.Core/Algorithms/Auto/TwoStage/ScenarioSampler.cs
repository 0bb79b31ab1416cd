using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Problems.Tails;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;
using Equilibria.Verification.Checks;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The samples of a two-stage model, as a <see cref="TailPilot"/> plans them at a rough first stage. That is all that a
/// checkpoint keeps. A tail without feasible recourse induces a constraint on the first stage, so every sample gets a
/// scenario from it.
/// </summary>
internal sealed class ScenarioSampler(Run run)
{
    /// <summary>Breaks ties by far less than one scenario's weight, so it adds little to a sample's error.</summary>
    private const double SlightChange = 0.02;

    /// <summary>
    /// Nearly one scenario's weight. With less, a point between two tied scenarios gains almost nothing on most samples
    /// and much on a few, which eight samples often miss.
    /// </summary>
    private const double LargeChange = 0.9;

    /// <summary>
    /// The scores at which a replicate, and all replicates together, get a scenario from an infeasible tail. A bounded
    /// law has reached its end at both. Under any other the two solutions differ, which keeps the intervals wide.
    /// </summary>
    private const double NearScore = 6;
    private const double FarScore = ImportanceSampler.LargestScore;

    /// <summary>
    /// Such scenarios together weigh this fraction of the tolerance, so that only their constraints count.
    /// </summary>
    private const double WeightOfInfeasibleTails = 1e-4;

    /// <summary>
    /// Sectioning needs a replicate's solution to be nearly unbiased. Importance sampling leaves about half of the
    /// points any weight.
    /// </summary>
    private const int FewestPoints = 64;
    private const int FewestWeightedPoints = 2 * FewestPoints;

    /// <summary>The numbers that one solve may keep: 2 GB.</summary>
    private const double MostNumbers = 1 << 28;

    private readonly ScenarioModel model = run.Problem.TwoStage!;
    private readonly RecourseIntegrands integrands = new(run.Problem.TwoStage!, run.Pool);
    private readonly List<double> plannedAt = [];
    private bool isPlanned;
    private TailPilot? pilot;

    public bool IsPlanned => isPlanned;

    /// <summary>The scenarios that one solve may have.</summary>
    public double MostInMemory =>
        model.Conditions.Elimination is null ? 1 : MostNumbers / ScenarioSystem.NumbersPerScenario(model.Conditions);

    /// <summary>Whether planning has changed the samples.</summary>
    public bool HasTails => Pilot?.HasTails == true || InfeasibleTails.Count > 0;

    /// <summary>The draws of a scenario in an infeasible tail; null if there is none.</summary>
    public Scenarios? InfeasibleScenario =>
        InfeasibleTails is [var tail, ..] ? Scenarios.Listed([integrands.DrawsAt(tail, FarScore)], [1]) : null;

    /// <summary>Smaller sets may miss what matters.</summary>
    public long LeastCount =>
        Math.Max(PlanFor(integrands).LeastCount, Pilot?.HasTails == true ? FewestWeightedPoints : FewestPoints);

    /// <summary>The same for a set of which only means are wanted.</summary>
    public long FewestForMeans => PlanFor(integrands).LeastCount;

    private TailPilot? Pilot =>
        isPlanned ? pilot ??= new TailPilot(integrands, [.. plannedAt], run.Key(Purpose.Tails)) : null;

    /// <summary>Directions in the continuous inputs' scores.</summary>
    private List<double[]> InfeasibleTails => isPlanned ? field ??= FindInfeasibleTails() : [];

    public void PlanAt(double[] first)
    {
        plannedAt.AddRange(first);
        isPlanned = true;
    }

    /// <summary>
    /// The means whose variance looks infinite: along the pilot's scans, or in the solution on a sample.
    /// </summary>
    public HeavyTails HeavyTails(ScenarioPoint solution)
    {
        using var _ = run.Trace?.Phase("verification");
        double[] weights = solution.Scenarios.Weights.Column(0);
        var columns = integrands.Columns(solution).Take(integrands.Clusters.Count > 0 ? integrands.Count : 0);
        bool[] isHeavy = [.. columns.Select(values => TailIndex.IsHeavy(values, weights))];
        Pilot?.Divergent.ForEach(k => isHeavy[k] = true);
        int[] heavy = Indices.Where(isHeavy.Length, k => isHeavy[k]);
        var layout = model.Conditions.Layout;
        var inMap = heavy
            .Where(k => k >= integrands.Figures)
            .Select(k => layout.NameAt(layout.Recourse + k - integrands.Figures));
        return new([.. inMap.Distinct()], Array.FindAll(heavy, k => k < integrands.Figures));
    }

    /// <summary>One replicate, or several together, of this model or of a neighbour's.</summary>
    public Scenarios Draw(ScenarioModel of, int round, Range replicates, long count) =>
        Draw(of, round, replicates, count, SlightChange);

    /// <summary>One replicate on which best responses are to show what a point loses.</summary>
    public Scenarios DrawForResponses(int round, int replicate, long count) =>
        Draw(model, round, replicate..(replicate + 1), count, LargeChange);

    private Scenarios Draw(ScenarioModel of, int round, Range replicates, long count, double weightChange)
    {
        var own = of == model ? integrands : new RecourseIntegrands(of, run.Pool);
        var plan = PlanFor(own);
        var (start, length) = replicates.GetOffsetAndLength(int.MaxValue);
        var sets = Indices.Select(length, r =>
            SampleSet.Scrambled(RandomSequence.Derive(run.Key(Purpose.Round, round), start + r), count, plan)
        );
        var scenarios = Scenarios
            .Of(of.Model, of.Sources, sets)
            .Untied((int)count, weightChange, new RandomSequence((long)sets[0].Key));
        double score = length == 1 ? NearScore : FarScore;
        return InfeasibleTails.Count == 0
            ? scenarios
            : scenarios.With(
                [.. InfeasibleTails.ConvertAll(tail => own.DrawsAt(tail, score))],
                WeightOfInfeasibleTails * run.Tolerance
            );
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("is planned", ref isPlanned);
        archive.Transfer("planned at", plannedAt);
    }

    private SamplePlan PlanFor(RecourseIntegrands of) =>
        Pilot?.PlanFor(of) ?? new(of.Discrete.Groups, of.Discrete.RarestEvent);

    /// <summary>
    /// Both ends of each scanned direction are tried. Bounded laws are at their worst in a corner, so those are too.
    /// </summary>
    private List<double[]> FindInfeasibleTails()
    {
        var joint = Pilot!.Scanned.FindAll(direction =>
            Indices.Where(direction.Length, input => direction[input] != 0).Length > 1
        );
        List<double[]> ends =
        [
            .. Pilot.Scanned,
            .. joint.ConvertAll(direction => Array.ConvertAll(direction, entry => (double)Math.Sign(entry))),
        ];
        ends.AddRange(ends.ConvertAll(direction => Array.ConvertAll(direction, entry => -entry)));
        if (ends.Count == 0)
        {
            return [];
        }

        var scenarios = Scenarios.Listed(
            [.. ends.ConvertAll(end => integrands.DrawsAt(end, NearScore))],
            Kernels.Filled(ends.Count, 1)
        );
        return new RecourseSolutions(model, scenarios, [.. plannedAt], run.Pool).Unsolved.ConvertAll(row => ends[row]);
    }
}
