using Equilibria.Kkt.TwoStage;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// The first stage of a two-stage problem, as a problem of its own. A scenario's recourse, solved at a first stage,
/// gives one sample of its map.
/// </summary>
internal sealed class FirstStage
{
    private readonly ScenarioModel model;
    private readonly string method;

    /// <summary>Its variables, by their numbers in the conditions' model.</summary>
    private readonly int[] variables;

    /// <exception cref="InputException">
    /// The method does not fit, since the scenarios cannot be sampled one at a time.
    /// </exception>
    public FirstStage(Problem problem, string method)
    {
        this.method = method;
        model = problem.TwoStage!;
        var reformulated = model.Conditions.Model;
        variables = Indices.Where(reformulated.Variables.Length, i => !reformulated.Variables[i].IsRecourse);
        lock (reformulated.Graph)
        {
            Problem = Problem.Simulating(Restricted(reformulated));
        }
    }

    public Problem Problem { get; }

    /// <summary>For each of its variables that the model states, its index there.</summary>
    public int[] Stated => Array.FindAll(variables, i => i < model.Stated.Variables.Length);

    public ExternalMap NewMap(ComputePool pool) => new RecourseMap(this, pool);

    /// <summary>All the first stage's unknowns at some variables, with its multipliers at zero.</summary>
    public double[] Unknowns(ReadOnlySpan<double> x)
    {
        var first = new double[model.Conditions.Size - model.Conditions.Recourse];
        for (int k = 0; k < x.Length; k++)
        {
            first[PlaceOf(k) - model.Conditions.Recourse] = x[k];
        }

        return first;
    }

    private int PlaceOf(int variable) => model.Conditions.PlaceOfVariable(variables[variable]);

    private InputException Unfit(string why) => new($"{method} does not fit this problem: {why}; use auto");

    /// <summary>The variables and the constraints of the first stage, in a graph of their own.</summary>
    private ModelData Restricted(ModelData reformulated)
    {
        var constraints = Array.FindAll(reformulated.Constraints, constraint => !constraint.IsRecourse);
        RequireSamples(reformulated, constraints);
        var graph = new Graph { Places = reformulated.Graph.Places };
        int[] leaves = Indices.Select(variables.Length, k => graph.Leaf(Op.Variable, k));
        int[] excesses = Rewriter.Apply(
            reformulated.Graph,
            graph,
            Array.ConvertAll(constraints, each => each.Excess),
            (node, _) =>
                reformulated.Graph[node] is { Op: Op.Variable, A: int i }
                    ? leaves[Array.BinarySearch(variables, i)]
                    : Graph.None
        );
        return new(
            graph,
            Indices.Select(variables.Length, k =>
                reformulated.Variables[variables[k]] with
                {
                    Node = leaves[k],
                    Map = Graph.None,
                }
            ),
            Array.ConvertAll(reformulated.Players, player => player with { Cost = Graph.Zero }),
            Indices.Select(constraints.Length, k => constraints[k] with { Excess = excesses[k] }),
            [],
            reformulated.Sources
        );
    }

    private void RequireSamples(ModelData reformulated, ConstraintData[] constraints)
    {
        var conditions = model.Conditions;
        var graph = reformulated.Graph;
        bool[] varies = StageAssignment.Varying(reformulated);
        if (Array.Find(constraints, each => varies[each.Excess]) is { Name: { } averaged })
        {
            throw Unfit($"the constraint for {averaged} holds only on average, so there is no set to project on");
        }

        if (graph.Cone(reformulated.SolvedRoots()).Exists(node => graph[node].Op.IsStatistic()))
        {
            throw Unfit("it has a mean or a cvar of the data, which one scenario cannot tell");
        }

        if (variables.Length == 0)
        {
            throw Unfit("nothing is decided before the draw");
        }

        if (
            conditions.Elimination is null
            || conditions.Size - conditions.Recourse > variables.Length + constraints.Length
        )
        {
            throw Unfit("its first stage has kinks that are not convex, or long sums, which need Newton's method");
        }
    }

    private sealed class RecourseMap(FirstStage stage, ComputePool pool) : ExternalMap
    {
        /// <summary>The scenarios that are solved together.</summary>
        private const int Batch = 1024;

        private readonly ScenarioModel model = stage.model;

        /// <summary>
        /// A solve takes some twenty steps, each of which costs a lone scenario far more than its arithmetic.
        /// </summary>
        public override int Cost => 200_000 + 100 * (int)model.Conditions.Elimination!.Operations;

        public override void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result)
        {
            result.Clear();
            Add(x, samples, index, 1, 1, result);
        }

        public override void Mean(ReadOnlySpan<double> x, SampleSet samples, Span<double> result)
        {
            result.Clear();
            for (long first = 0; first < samples.Count; first += Batch)
            {
                int count = (int)Math.Min(Batch, samples.Count - first);
                Add(x, samples, first, count, (double)count / samples.Count, result);
            }
        }

        public override void Derivative(
            ReadOnlySpan<double> x,
            ReadOnlySpan<double> direction,
            SampleSet samples,
            double fraction,
            Span<double> result
        ) => throw new NotSupportedException("Newton's method works on both stages, and never on the first alone.");

        private void Add(
            ReadOnlySpan<double> x,
            SampleSet samples,
            long first,
            int count,
            double weight,
            Span<double> sum
        )
        {
            var scenarios = Scenarios.Stretch(model.Model, model.Sources, samples, first, count);
            var responses = new RecourseSolutions(model, scenarios, stage.Unknowns(x), pool);
            if (responses.Unsolved is [int scenario, ..])
            {
                string at = Diagnosis.Point(stage.Problem, x, [.. Enumerable.Range(0, stage.Stated.Length)]);
                throw stage.Unfit(
                    $"every sample needs a feasible recourse, and at {at} there is none for "
                        + ScenarioNames.Draws(model, scenarios, scenario)
                );
            }

            for (int k = 0; k < sum.Length; k++)
            {
                sum[k] += weight * responses.Values.Mean(stage.PlaceOf(k), scenarios.Weights);
            }
        }
    }
}
