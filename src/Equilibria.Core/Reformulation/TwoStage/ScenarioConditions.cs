using Equilibria.Complementarity.Presolving;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.Risk;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>The ways to write a scenario's conditions. Their unknowns agree up to the defined variables.</summary>
internal enum ConditionsForm
{
    /// <summary>As the model has them, with its long sums as unknowns of their own.</summary>
    Plain,

    /// <summary>The same, with recourse divided by its <see cref="RiskWeights"/> where it can be.</summary>
    RiskNormalized,

    /// <summary>In terms of the model's own unknowns alone, however dense that makes them.</summary>
    Inlined,
}

/// <summary>
/// The KKT conditions of one scenario, with no kinks. A row of recourse must be solved in each scenario, per unit and
/// not times its probability; a row of the first stage must be solved on average. Unknowns are numbered as in
/// <see cref="KktConditions"/>, and then given places: the recourse first, and the first stage after it.
/// </summary>
internal sealed class ScenarioConditions
{
    private readonly int dataColumns;
    private readonly List<Restricted> restricted = [];

    /// <summary>The caller holds the graph's lock.</summary>
    public ScenarioConditions(ScenarioModel scenario, ConditionsForm form)
    {
        var epigraphs = new Epigraphs(scenario.Model, isOneScenario: true);
        Model = WithStages(epigraphs, scenario.Model);
        var steps = new KktReformulation(Model, epigraphs);

        bool mayNormalize = form == ConditionsForm.RiskNormalized && !Model.HasOneOwner && Model.Graph.HasStatistics;
        var risks = mayNormalize ? new RiskWeights(Model) : null;
        Weights = risks?.All ?? [];
        CostUnit = risks?.CostUnit ?? 1;
        int[] stated = Weights.Length > 0 ? risks!.DividedRows(LagrangianRows) : LagrangianRows(Model);

        var data = new List<int>();
        var graph = new Graph { Places = Model.Graph.Places };
        int[] rows = steps.WithKinkRows(steps.RemoveKinks(graph, DataLeaves.Copy(Model.Graph, graph, stated, data)));
        Layout = steps.Finish(graph, rows, squared: [], savesFill: form != ConditionsForm.Inlined);
        HasKinkVariables = steps.KinkVariables.Count > 0 || epigraphs.HasNorms;
        dataColumns = data.Count;
        Data = new StatedProgram(Model, scenario.Sources, [.. data], FeedOf);

        var placed = Model with { Graph = Layout.Graph };
        Values = new LaneProgram(placed, Layout.Rows, FeedOfLeaf);
        if (SparseDerivative.Of(placed.Graph, Layout.Rows) is { } derivative)
        {
            Jacobian = new JacobianStructure(placed.Graph, derivative);
            JacobianProgram = new LaneProgram(placed, [.. derivative.Nodes], FeedOfLeaf);
        }

        int[] LagrangianRows(ModelData of) => steps.LagrangianRows(new CompiledModel(of, new Kinks(of.Graph, [])));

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
    public RiskWeight[] Weights { get; }

    /// <summary>See <see cref="RiskWeights.CostUnit"/>.</summary>
    public double CostUnit { get; }

    /// <summary>The number of the unknown at each place.</summary>
    public int[] Numbers => Layout.Numbers;

    /// <summary>How many unknowns each scenario has to itself.</summary>
    public int Recourse => Layout.Recourse;

    public int Size => Layout.Size;
    public int FirstMultiplier => Model.Variables.Length;
    public int FirstDefined => Layout.FirstDefined;
    public bool HasDefined => FirstDefined < Size;

    /// <summary>
    /// Whether some kink did not become a plain epigraph, so that the Jacobian cannot tell what is convex.
    /// </summary>
    public bool HasKinkVariables { get; }

    /// <summary>Makes a scenario's data from its draws.</summary>
    public StatedProgram Data { get; }

    public LaneProgram Values { get; }

    public KktLayout Layout { get; }

    /// <summary>Null if the Jacobian is too dense to write out.</summary>
    public JacobianStructure? Jacobian { get; }

    /// <summary>Computes the Jacobian's varying entries.</summary>
    public LaneProgram? JacobianProgram { get; }

    /// <summary>Null if there is no Jacobian, or if it fills in too much.</summary>
    public BorderedElimination? Elimination =>
        field ??= Jacobian is null ? null : BorderedElimination.Of(Jacobian.Numbers.Pattern, Recourse);

    /// <summary>
    /// The same without the unknowns that some bounds fix. The last few are kept, since presolve fixes the same ones in
    /// every solve.
    /// </summary>
    public BorderedElimination EliminationWithin(double[] lower, double[] upper)
    {
        const int MostKept = 4;
        bool[] isFixed = Indices.Select(Size, place => lower[place] == upper[place]);
        if (!isFixed.AsSpan().Contains(true))
        {
            return Elimination!;
        }

        lock (restricted)
        {
            var known = restricted.Find(each => each.IsFixed.AsSpan().SequenceEqual(isFixed));
            if (known is null)
            {
                restricted.RemoveRange(0, Math.Max(0, restricted.Count + 1 - MostKept));
                restricted.Add(known = new(isFixed, Elimination!.Without(isFixed)));
            }

            return known.Shape;
        }
    }

    /// <summary>
    /// The rows and the columns that are affine, and the same in every scenario. There must be a Jacobian.
    /// </summary>
    public LinearPart LinearPart => field ??= FindLinearPart();

    public int PlaceOf(int number) => Layout.Places[number];

    public int PlaceOfVariable(int variable) => Layout.Places[variable];

    public int PlaceOfMultiplier(int constraint) => Layout.Places[FirstMultiplier + constraint];

    public Feed FeedOf(int variable) => FeedAt(Layout.Places[variable]);

    /// <summary>The player who decides the variable at a place; none for any other unknown.</summary>
    public int OwnerAt(int place) =>
        Numbers[place] < FirstMultiplier ? Model.Variables[Numbers[place]].Owner : Graph.None;

    public bool IsMultiplier(int number) =>
        number >= FirstMultiplier && number < FirstMultiplier + Model.Constraints.Length;

    /// <summary>Whether a place has the excess of a cvar, or its multiplier.</summary>
    public bool IsCvarAt(int place) =>
        IsMultiplier(Numbers[place])
            ? Model.Constraints[Numbers[place] - FirstMultiplier].Role == Role.CvarExcess
            : Numbers[place] < FirstMultiplier && Model.Variables[Numbers[place]].Role == Role.CvarExcess;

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

    private LinearPart FindLinearPart()
    {
        var pattern = Jacobian!.Numbers.Pattern;
        bool[] hasData = Layout.Graph.FindDependents(Op.Direction);
        var zeros = new LaneTable(1, Math.Max(Recourse, dataColumns));
        double[] constants = Values.Evaluate(new double[Size - Recourse], zeros, zeros).Row(0);
        bool[] isLinearColumn = Indices.Select(Size, _ => true);
        for (int row = 0; row < Size; row++)
        {
            constants[row] = hasData[Layout.Rows[row]] || Jacobian.NonlinearRows[row] ? double.NaN : constants[row];
            foreach (int column in pattern.ColumnsOf(row))
            {
                isLinearColumn[column] &= column < Recourse == row < Recourse;
            }
        }

        foreach (int entry in Jacobian.Entries)
        {
            isLinearColumn[pattern.Columns[entry]] = false;
        }

        return new(Jacobian.Numbers, constants, isLinearColumn, Layout.Lower, Layout.Upper)
        {
            IsNonlinearColumn = Jacobian.NonlinearColumns,
        };
    }

    private sealed record Restricted(bool[] IsFixed, BorderedElimination Shape);
}
