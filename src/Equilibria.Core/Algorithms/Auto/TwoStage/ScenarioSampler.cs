using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Problems.Tails;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The samples of a two-stage model. Discrete inputs are summed, and continuous ones are scrambled Sobol points,
/// widened where a <see cref="TailProbe"/> asks. They are a function of the first stage that was probed, so that is all
/// that a checkpoint keeps.
/// </summary>
internal sealed class ScenarioSampler(Run run)
{
    /// <summary>
    /// The scores at which a replicate, and all replicates together, get a scenario from a tail that binds. A law with
    /// an end has reached it at both. Under any other the two solutions differ, which keeps the intervals wide.
    /// </summary>
    private const double NearLimit = 6;

    private const double FarLimit = ImportanceSampler.LargestScore;

    /// <summary>
    /// Such scenarios together weigh this share of the tolerance, so that only their constraints count.
    /// </summary>
    private const double WeightOfLimits = 1e-4;

    /// <summary>Each widening leaves fewer points of weight, so a set gets this many times more for it.</summary>
    private const int PointsPerWidening = 2;

    private const int FewestPoints = 64;

    private readonly ScenarioModel model = run.Problem.TwoStage!;
    private readonly List<double> probed = [];
    private bool isProbed;
    private TailProbe? probe;

    public bool IsProbed => isProbed;

    /// <summary>Whether probing has changed the samples.</summary>
    public bool HasTails => Probe is { } found && found.Directions.Count + found.Limits.Count > 0;

    /// <summary>The draws of a scenario in a tail that binds; null if there is none.</summary>
    public Scenarios? Limit =>
        Probe?.Limits is [var limit, ..] ? Scenarios.Listed([Probe.DrawsAt(model, limit, FarLimit)], [1]) : null;

    /// <summary>Smaller sets may miss what matters.</summary>
    public long LeastCount =>
        Math.Max(
            PlanFor(model).LeastCount,
            FewestPoints * (long)Math.Pow(PointsPerWidening, Probe?.Directions.Count ?? 0)
        );

    private TailProbe? Probe => isProbed ? probe ??= new TailProbe(model, [.. probed], run.Pool) : null;

    /// <summary>
    /// Names the first stage at which the tails are probed.
    /// </summary>
    public void PlanAt(double[] first)
    {
        probed.AddRange(first);
        isProbed = true;
    }

    /// <summary>For each direction that has a tail, the scenarios at these normal scores along it.</summary>
    public IEnumerable<Scenarios> AlongTails(double[] scores) =>
        Probe?.TailDirections.Select(direction =>
            Scenarios.Listed(
                Array.ConvertAll(scores, score => Probe.DrawsAt(model, direction, score)),
                Kernels.Filled(scores.Length, 1)
            )
        )
        ?? [];

    /// <summary>One replicate, or several together, of this model or of a neighbour's.</summary>
    public Scenarios Draw(ScenarioModel of, int stage, Range replicates, long count)
    {
        var plan = PlanFor(of);
        var (start, length) = replicates.GetOffsetAndLength(int.MaxValue);
        var sets = Indices.Select(length, r =>
            SampleSet.Scrambled(RandomSequence.Derive(run.Key(Purpose.Round, stage), start + r), count, plan)
        );
        var scenarios = Scenarios
            .Of(of.Model, of.Sources, sets)
            .Untied((int)count, new RandomSequence((long)sets[0].Key));
        if (Probe is not { Limits.Count: > 0 } found)
        {
            return scenarios;
        }

        double score = length == 1 ? NearLimit : FarLimit;
        return scenarios.With(
            [.. found.Limits.ConvertAll(limit => found.DrawsAt(of, limit, score))],
            WeightOfLimits * run.Tolerance
        );
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("is probed", ref isProbed);
        archive.Transfer("probed", probed);
    }

    private SamplePlan PlanFor(ScenarioModel of)
    {
        var laws = of.Model.Sources;
        var discrete = new DiscreteGroups(
            laws,
            [
                [.. of.Sources.FindAll(source => laws[source].Atoms is not null)],
            ]
        );
        if (Probe is not { Directions.Count: > 0 } found)
        {
            return new(discrete.Groups, discrete.RarestEvent);
        }

        int[] involved = Indices.Where(found.Sources.Length, input =>
            found.Directions.Exists(direction => direction.Direction[input] != 0)
        );
        int[] sources = Array.ConvertAll(involved, input => found.Sources[input]);
        var bearings = found.Directions.Select(direction =>
            direction with
            {
                Direction = Array.ConvertAll(involved, input => direction.Direction[input]),
            }
        );
        return new(
            [
                .. discrete.Groups,
                new ImportanceSampler(sources, Array.ConvertAll(sources, source => laws[source]), bearings),
            ],
            discrete.RarestEvent
        );
    }
}
