using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>The ways to write a scenario's conditions. Their unknowns agree up to the cuts.</summary>
internal enum ConditionsForm
{
    /// <summary>As the model has them, with its long sums as unknowns of their own.</summary>
    Plain,

    /// <summary>The same, with recourse divided by its <see cref="RiskWeights"/> where it can be.</summary>
    RiskNormalized,

    /// <summary>In terms of the model's own unknowns alone, however dense that makes them.</summary>
    Inlined,
}

/// <summary>An unknown of the conditions: its bounds, and whether each scenario has its own.</summary>
internal sealed record Unknown(double Lower, double Upper, bool IsRecourse)
{
    public bool IsFixed => Lower == Upper;
}

/// <summary>
/// The equilibrium conditions of one scenario, with no kinks. A row of recourse must be solved in each scenario, per
/// unit and not times its probability; a row of the first stage must be solved on average. Unknowns are numbered as in
/// <see cref="KktConditions"/>, and then given places: the recourse first, and the first stage after it.
/// </summary>
internal sealed class ScenarioConditions
{
    private readonly List<Unknown> numbered = [];
    private readonly int[] places;

    /// <summary>The caller holds the graph's lock.</summary>
    public ScenarioConditions(ScenarioModel scenario, ConditionsForm form)
    {
        var epigraphs = new Epigraphs(scenario.Model, isOneScenario: true);
        Model = WithStages(epigraphs, scenario.Model);
        numbered.AddRange(Model.Variables.Select(each => new Unknown(each.Lower, each.Upper, each.IsRecourse)));
        numbered.AddRange(
            Model.Constraints.Select(each => new Unknown(
                each.LeastMultiplier,
                double.PositiveInfinity,
                each.IsRecourse
            ))
        );

        int[] stated = Gradients(Model, epigraphs);
        if (
            form == ConditionsForm.RiskNormalized
            && !Model.HasOneOwner
            && Model.Graph.HasStatistics
            && new RiskWeights(Model) is { All: [_, ..] } risks
        )
        {
            Weights = risks.All;
            stated = risks.Divide(stated, other => Gradients(other, epigraphs));
        }

        var data = new List<int>();
        var graph = new Graph { Places = Model.Graph.Places };
        int[] rows = DataLeaves.Copy(Model.Graph, graph, stated, data);
        Data = new StatedProgram(Model, scenario.Sources, [.. data], FeedOf);
        rows = WithKinkVariables(graph, rows);
        HasKinkVariables = numbered.Count > FirstMultiplier + Model.Constraints.Length || epigraphs.HasNorms;
        FirstDefined = rows.Length;
        if (form != ConditionsForm.Inlined && rows.Length > KktConditions.AlwaysDense)
        {
            (graph, rows) = WithDefinedVariables(graph, rows);
        }

        int[] inOrder =
        [
            .. Indices.Where(rows.Length, i => numbered[i].IsRecourse),
            .. Indices.Where(rows.Length, i => !numbered[i].IsRecourse),
        ];
        places = new int[rows.Length];
        for (int place = 0; place < places.Length; place++)
        {
            places[inOrder[place]] = place;
        }

        Numbers = inOrder;
        Unknowns = Array.ConvertAll(inOrder, i => numbered[i]);
        Recourse = numbered.Count(unknown => unknown.IsRecourse);

        var placed = Model with { Graph = new Graph { Places = graph.Places } };
        rows = Rewriter.Apply(
            graph,
            placed.Graph,
            Array.ConvertAll(inOrder, i => numbered[i].IsFixed ? Graph.Zero : rows[i]),
            (node, _) =>
                graph[node].Op == Op.Variable ? placed.Graph.Leaf(Op.Variable, places[graph[node].A]) : Graph.None
        );
        Layout = new(
            Model,
            placed.Graph,
            rows,
            Array.ConvertAll(Unknowns, unknown => unknown.Lower),
            Array.ConvertAll(Unknowns, unknown => unknown.Upper),
            Numbers,
            Recourse
        );
        Values = new LaneProgram(placed, rows, FeedOfLeaf);
        Jacobian = SparseDerivative.Of(placed.Graph, rows) is { } derivative
            ? new LaneJacobian(placed, derivative, FeedOfLeaf)
            : null;

        Feed? FeedOfLeaf(int node) =>
            placed.Graph[node] switch
            {
                { Op: Op.Variable, A: int place } => FeedAt(place),
                { Op: Op.Direction, A: int column } => new(Source.Data, column),
                _ => null,
            };
    }

    /// <summary>The scenario's model, with its epigraphs.</summary>
    public ModelData Model { get; }

    /// <summary>The weights that some recourse has been divided by.</summary>
    public RiskWeight[] Weights { get; } = [];

    /// <summary>By place.</summary>
    public Unknown[] Unknowns { get; }

    /// <summary>The number of the unknown at each place.</summary>
    public int[] Numbers { get; }

    /// <summary>How many unknowns each scenario has to itself.</summary>
    public int Recourse { get; }

    public int Size => Unknowns.Length;
    public int FirstMultiplier => Model.Variables.Length;
    public int FirstDefined { get; }
    public bool HasDefined => FirstDefined < Size;

    /// <summary>Whether some kink did not become a plain epigraph, so that slopes cannot tell what is convex.</summary>
    public bool HasKinkVariables { get; }

    /// <summary>Makes a scenario's data from its draws.</summary>
    public StatedProgram Data { get; }

    public LaneProgram Values { get; }

    public KktLayout Layout { get; }

    /// <summary>Null if the Jacobian is too dense to write out.</summary>
    public LaneJacobian? Jacobian { get; }

    /// <summary>Null if there is no Jacobian, or if it fills in too much.</summary>
    public BorderedElimination? Elimination =>
        field ??= Jacobian is null ? null : BorderedElimination.Of(Jacobian.Numbers.Pattern, Recourse);

    public int PlaceOf(int number) => places[number];

    public int PlaceOfVariable(int variable) => places[variable];

    public int PlaceOfMultiplier(int constraint) => places[FirstMultiplier + constraint];

    public Feed FeedOf(int variable) => FeedAt(places[variable]);

    public bool IsVariable(int place) => Numbers[place] < FirstMultiplier;

    /// <summary>The player who decides the variable at a place; none for any other unknown.</summary>
    public int OwnerAt(int place) =>
        Numbers[place] < FirstMultiplier ? Model.Variables[Numbers[place]].Owner : Graph.None;

    /// <summary>An epigraph belongs to the stage of its kink.</summary>
    private static ModelData WithStages(Epigraphs epigraphs, ModelData before)
    {
        var model = epigraphs.Model;
        bool[] varies = StageAssignment.Varying(before);
        for (int k = 0; k < epigraphs.Values.Count; k++)
        {
            ref var variable = ref model.Variables[before.Variables.Length + k];
            variable = variable with { IsRecourse = varies[epigraphs.Values[k]] };
        }

        varies = StageAssignment.Varying(model);
        foreach (ref var constraint in model.Constraints.AsSpan(before.Constraints.Length))
        {
            constraint = constraint with { IsRecourse = varies[constraint.Excess] };
        }

        return model;
    }

    private Feed FeedAt(int place) =>
        place < Recourse ? new(Source.Recourse, place) : new(Source.Common, place - Recourse);

    /// <summary>The slopes of each player's Lagrangian, and the constraints' slack.</summary>
    private static int[] Gradients(ModelData model, Epigraphs epigraphs)
    {
        var programs = new CompiledModel(model, new Kinks(model.Graph, []));
        int[] rows = [.. programs.Roots(Quantity.Constraints)];
        int[] map = programs.Roots(Quantity.Map);
        for (int i = 0; i < map.Length; i++)
        {
            rows[i] = model.Graph.Add(map[i], rows[i]);
        }

        epigraphs.SetSupportRows(rows);
        return rows;
    }

    private int[] WithKinkVariables(Graph graph, int[] rows)
    {
        var kinkVariables = new KinkVariables(graph, rows.Length);
        int[] reformulated = kinkVariables.Reformulate(rows);
        bool[] varies = Varying(graph);
        numbered.AddRange(
            kinkVariables.All.Select(each => new Unknown(each.Bounds.Low, each.Bounds.High, varies[each.Value]))
        );
        return [.. reformulated, .. kinkVariables.All.ConvertAll(each => each.Row)];
    }

    private (Graph Graph, int[] Rows) WithDefinedVariables(Graph graph, int[] rows)
    {
        var defined = DefinedVariables.Choose(graph, rows, squared: [], savesFill: true);
        bool[] varies = Varying(graph);
        numbered.AddRange(
            defined.ConvertAll(definition => new Unknown(
                double.NegativeInfinity,
                double.PositiveInfinity,
                varies[definition]
            ))
        );
        var target = new Graph { Places = graph.Places };
        return (target, DefinedVariables.Copy(graph, target, rows, defined));
    }

    private bool[] Varying(Graph graph) =>
        StageAssignment.Varying(graph, i => i < numbered.Count && numbered[i].IsRecourse);
}
