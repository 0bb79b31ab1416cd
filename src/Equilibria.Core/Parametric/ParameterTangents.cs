using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;

namespace Equilibria.Parametric;

/// <summary>
/// The derivatives of a <see cref="ParametricModel"/>'s conditions, bounds and outcomes by its parameters, in forward
/// mode. A direction has an entry for each parameter, and then one for each variable.
/// </summary>
internal sealed class ParameterTangents
{
    private readonly ParametricModel model;
    private readonly MeanProgram ofRows;
    private readonly MeanProgram ofBounds;
    private readonly MeanProgram ofOutcomes;
    private readonly double[] direction;
    private readonly double[] boundChanges;

    /// <summary>By the first so many parameters.</summary>
    public ParameterTangents(ParametricModel model, int count)
    {
        this.model = model;
        Count = count;
        var problem = model.Problem;
        var graph = problem.Model.Graph;
        var layout = problem.Conditions.Layout;
        int[] outcomes = problem.Programs.Roots(Quantity.Outcomes);
        direction = new double[count + problem.Dimension];
        boundChanges = new double[model.Bounds.Length];

        bool[] moves = graph.FindDependents(node => ByParameters(node) != Graph.None);
        var cone = graph.Cone([.. problem.Roots(), .. model.BoundNodes]);
        HasJumps = cone.Exists(node => moves[node] && graph[node].Op is Op.Floor or Op.Mod);
        MovesAssumptions = Array.Exists(model.AssumedNodes, node => moves[node]);
        HasKinks = cone.Exists(node => graph[node].Op is Op.Max or Op.Min or Op.Abs || graph.IsNorm(node));

        ofRows = new(
            problem.Model with
            {
                Graph = layout.Graph,
            },
            Calculus.Tangents(layout.Graph, layout.Rows, ByParameters)
        );
        ofBounds = new(problem.Model, Calculus.Tangents(graph, model.BoundNodes, ByParameters));
        ofOutcomes = new(
            problem.Model,
            Calculus.Tangents(graph, outcomes, node => node.Op == Op.Variable ? count + node.A : ByParameters(node))
        );

        int ByParameters(Graph.Node node) => node.Op == Op.Parameter && node.A < count ? node.A : Graph.None;
    }

    public int Count { get; }

    /// <summary>
    /// Whether a parameter moves a jump, as in a condition on a draw. Its mean then has a derivative that no sample
    /// has.
    /// </summary>
    public bool HasJumps { get; }

    /// <summary>Whether a parameter also stands where no tangent follows it, as in a law.</summary>
    public bool MovesAssumptions { get; }

    public bool HasKinks { get; }

    /// <summary>
    /// Writes how the data of the conditions change as one parameter rises, or for a sign of −1 falls.
    /// </summary>
    public void OfConditions(
        Oracle oracle,
        KktSystem system,
        ReadOnlySpan<double> z,
        int parameter,
        int sign,
        DataChange change
    )
    {
        Array.Clear(direction);
        direction[parameter] = sign;
        oracle.Evaluator(ofRows).Evaluate(system.Samples, z, direction, system.Widths.Current, change.Value);
        oracle.Evaluator(ofBounds).Evaluate(system.Samples, [], direction, [], boundChanges);
        for (int k = 0; k < boundChanges.Length; k++)
        {
            (model.Bounds[k].IsUpper ? change.Upper : change.Lower)[model.Bounds[k].Variable] = boundChanges[k];
        }
    }

    /// <summary>The derivatives of all figures along the last direction, given that of the unknowns.</summary>
    public double[] OfFigures(Oracle oracle, SampleSet samples, ReadOnlySpan<double> z, ReadOnlySpan<double> ofUnknowns)
    {
        var problem = model.Problem;
        double[] outcomes = new double[Outcomes.Count(problem)];
        ofUnknowns[..problem.Dimension].CopyTo(direction.AsSpan(Count));
        oracle.Evaluator(ofOutcomes).Evaluate(samples, z, direction, [], outcomes);
        return [.. problem.Conditions.Stated(ofUnknowns), .. outcomes];
    }
}
