using Equilibria.Problems.Tails;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// What is averaged with two stages, as a function of the draws at a fixed first stage: each figure, and then each row
/// of the first stage. An evaluation solves the recourse, and is NaN where there is none. The features are the outcomes
/// and the rows of the recourse, since a tail lies where several inputs together raise a cost or use up some slack.
/// </summary>
internal sealed class RecourseIntegrands : Integrands
{
    /// <summary>A change below this fraction of a value is the solver's error.</summary>
    private const double SolverError = 1e-7;

    /// <summary>Each point is a solve, so no more joint outcomes than these are listed in every sample.</summary>
    private const double AffordablePoints = 1 << 10;

    private readonly ScenarioModel model;
    private readonly ComputePool pool;
    private readonly int[] continuous;

    public RecourseIntegrands(ScenarioModel model, ComputePool pool)
        : base(model.Model)
    {
        this.model = model;
        this.pool = pool;
        var laws = model.Model.Sources;
        int outcomes = model.Stated.Players.Length + model.Stated.Reports.Length;
        continuous = [.. model.Sources.FindAll(source => laws[source].Atoms is null)];
        Array.Sort(continuous);
        Clusters = continuous.Length > 0 ? [continuous] : [];
        Discrete = new DiscreteGroups(
            laws,
            [
                [.. model.Sources.FindAll(source => laws[source].Atoms is not null)],
            ],
            AffordablePoints
        );
        Figures = model.StatedPlaces.Length + outcomes;
        Features = Indices.Select(outcomes + model.Conditions.Recourse, _ => new Feature(Cluster: 0, IsKink: false));
    }

    /// <summary>How many of the first integrands are figures.</summary>
    public int Figures { get; }

    public override int Count => Figures + model.Conditions.Size - model.Conditions.Recourse;

    public override Feature[] Features { get; }

    public override DiscreteGroups Discrete { get; }

    /// <summary>A scenario has one weight for all its means, so all inputs are one cluster.</summary>
    public override List<int[]> Clusters { get; }

    /// <summary>About forty iterations, in four lanes.</summary>
    public override double Cost => 10 * ScenarioSystem.NumbersPerScenario(model.Conditions);

    /// <summary>
    /// An evaluation is a solve, so there is one background. A tail without feasible recourse may lie along any input,
    /// so many are scanned whatever that costs. Each direction's weights also go into the Newton system, so there are
    /// fewer.
    /// </summary>
    public override PilotLimits Limits { get; } =
        new(Backgrounds: 1, MostScans: 200, MostDifferentiated: 4096, MostDirections: 4, LargestSmallCluster: 0);

    public override int ClusterOf(int integrand) => Clusters.Count - 1;

    public override InputClusters.Place PlaceOf(int source) =>
        Array.BinarySearch(continuous, source) is >= 0 and int input ? new(0, input) : new(-1, -1);

    public override int MostWeights(SamplePlan plan) => plan.Groups.Count;

    public override IEnumerable<double[]> Evaluate(double[] point, SampleSet samples)
    {
        if (samples.Count == 0)
        {
            return [];
        }

        var scenarios = Scenarios.Of(model.Model, model.Sources, samples);
        double[][] columns = [.. Columns(new RecourseSolutions(model, scenarios, point, pool).Point)];
        return Indices.Select(scenarios.Count, row =>
            Array.ConvertAll(columns, column => WithoutSolverError(column[row], column[0]))
        );
    }

    /// <summary>Each integrand, and then each feature, in every scenario of a solution.</summary>
    public IEnumerable<double[]> Columns(ScenarioPoint point)
    {
        var conditions = model.Conditions;
        var outcomes = point.Evaluate(model.Integrands);
        var data = conditions.Data.Evaluate(point.Scenarios.Draws, point.Scenarios.Weights, [], null);
        var rows = conditions.Values.Evaluate(point.First, point.Recourse, data);
        var ofOutcomes = Enumerable.Range(0, outcomes.Columns).Select(outcomes.Column);
        return model
            .StatedPlaces.Select(place => Indices.Select(rows.Rows, row => point.At(place, row)))
            .Concat(ofOutcomes)
            .Concat(Enumerable.Range(conditions.Recourse, point.First.Length).Select(rows.Column))
            .Concat(ofOutcomes)
            .Concat(Enumerable.Range(0, conditions.Recourse).Select(rows.Column));
    }

    /// <summary>
    /// The draws at some normal scores of the continuous inputs, with each discrete one at its likeliest value.
    /// </summary>
    public double[] DrawsAt(double[] direction, double score) => Indices.Select(model.Sources.Count, column =>
        {
            int source = model.Sources[column];
            var law = model.Model.Sources[source];
            if (law.Atoms is { } atoms)
            {
                return atoms.Values[0];
            }

            Span<double> value = [score * direction[PlaceOf(source).Input]];
            law.FromScores(value);
            return value[0];
        });

    private static double WithoutSolverError(double value, double first) =>
        Math.Abs(value - first) <= SolverError * (1 + Math.Abs(first)) ? first : value;
}
