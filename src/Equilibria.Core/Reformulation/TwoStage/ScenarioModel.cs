using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.Risk;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>
/// A two-stage model as one scenario sees it: with no statistics of decisions, and with its data as inputs. Each player
/// minimizes the expectation of its cost; a constraint holds in each scenario or else on average. Safe to share between
/// threads.
/// </summary>
internal sealed class ScenarioModel
{
    private readonly ModelData written;
    private bool? isProvedConvex;

    /// <summary>The caller holds the graph's lock.</summary>
    public ScenarioModel(ModelData written, List<int> sources)
    {
        this.written = written;
        bool hasStatistics = written.HasStages && written.Graph.HasStatistics;
        var stated = hasStatistics ? NormalClosedForms.Apply(CanonicalSums.Apply(written)) : written;
        Stated = stated;
        Sources = sources;
        var bounded = stated with
        {
            Variables = WithinMovingBounds(stated),
            Constraints = [.. stated.Constraints, .. stated.MovingBounds],
            MovingBounds = [],
            Reports = [],
        };
        WithMeans = hasStatistics ? CvarReformulation.Apply(bounded) : bounded;
        Model = hasStatistics ? MeanReformulation.Apply(NonlinearMeans.Apply(WithMeans)) : bounded;
        bool[] holdsStatistic = hasStatistics ? stated.Graph.FindDependents(node => node.Op.IsStatistic()) : [];
        HasConstraintOnMean =
            hasStatistics && Array.Exists(stated.Constraints, constraint => holdsStatistic[constraint.Excess]);
        Nodes = stated.Graph.Cone(Model.SolvedRoots()).Count + Model.Variables.Length;
        var used = sources.ToHashSet();
        bool[] isUnused = stated.Graph.FindDependents(node => node.Op == Op.Draw && !used.Contains(node.A));
        Draws = Array.FindAll(stated.Draws, draw => !isUnused[draw.Value]);
    }

    /// <summary>The model's own parts, in expressions that have the same values as the written ones.</summary>
    public ModelData Stated { get; }

    /// <summary>Without its cvars, but with its means in place, which keeps a convex constraint convex.</summary>
    public ModelData WithMeans { get; }

    /// <summary>Its variables, constraints and players begin with the stated ones.</summary>
    public ModelData Model { get; }

    /// <summary>The random quantities that the model uses, in the order of a scenario's draws.</summary>
    public List<int> Sources { get; }

    /// <summary>The named draws that the model uses.</summary>
    public ReportData[] Draws { get; }

    /// <summary>About how many nodes one scenario takes.</summary>
    public int Nodes { get; }

    public bool HasConstraintOnMean { get; }

    public bool HasCvar => Array.Exists(Model.Constraints, constraint => constraint.Role == Role.CvarExcess);

    /// <summary>
    /// Whether the rules of composition prove each player's stated problem convex in its own variables.
    /// </summary>
    public bool IsProvedConvex => Once(() => isProvedConvex ??= ProveConvex());

    public ScenarioConditions Conditions => Once(() => field ??= new ScenarioConditions(this, ConditionsForm.Plain));

    /// <summary>The form that the interior point method works on.</summary>
    public ScenarioConditions SolverConditions =>
        Once(() =>
            field ??=
                Stated.Graph.HasStatistics
                && new ScenarioConditions(this, ConditionsForm.RiskNormalized)
                    is { Weights: [_, ..], Elimination: not null } divided
                    ? divided
                    : Conditions
        );
    public ScenarioConditions InlinedConditions =>
        Conditions.HasDefined ? Once(() => field ??= new ScenarioConditions(this, ConditionsForm.Inlined)) : Conditions;

    /// <summary>The places of the stated variables, and then of the stated multipliers.</summary>
    public int[] StatedPlaces =>
        field ??= [
            .. Indices.Select(Stated.Variables.Length, Conditions.PlaceOfVariable),
            .. Indices.Select(Stated.Constraints.Length, Conditions.PlaceOfMultiplier),
        ];

    /// <summary>The stated costs, and then the reports.</summary>
    public StatedProgram Outcomes => Once(() => field ??= Program([.. Stated.Costs(), .. Stated.ReportValues()]));

    /// <summary>The same, each as it would be were its scenario certain.</summary>
    public StatedProgram Integrands =>
        Once(() =>
            field ??= Program(
                StageAssignment.WithoutStatistics(written.Graph, [.. written.Costs(), .. written.ReportValues()])
            )
        );

    /// <summary>The stated constraints, and then the moving bounds.</summary>
    public StatedProgram Excesses =>
        Once(() =>
            field ??= Program([.. Stated.Excesses(), .. Array.ConvertAll(Stated.MovingBounds, bound => bound.Excess)])
        );

    public StatedProgram NamedDraws => Once(() => field ??= Program(Array.ConvertAll(Draws, draw => draw.Value)));

    /// <summary>
    /// A value for each place to start from: what the caller or the model gives, and else zero. A linear model is best
    /// started from zero in any case.
    /// </summary>
    public double[] Start(ScenarioConditions conditions, IReadOnlyDictionary<string, double>? given = null)
    {
        var start = new double[conditions.Size];
        for (int i = 0; i < Stated.Variables.Length && conditions.Jacobian?.IsAffine == false; i++)
        {
            var variable = Stated.Variables[i];
            double value = given?.GetValueOrDefault(variable.Name, variable.Start) ?? variable.Start;
            start[conditions.PlaceOfVariable(i)] = double.IsFinite(value) ? value : 0;
        }

        return start;
    }

    /// <summary>Whether a player has recourse, and its cost sees that only through cvars.</summary>
    public bool WeighsOnlyTails(int player)
    {
        bool IsOwnRecourse(VariableData variable) => variable.IsRecourse && variable.Owner == player;
        if (player == Graph.None || !Array.Exists(Stated.Variables, IsOwnRecourse))
        {
            return false;
        }

        var graph = Model.Graph;
        bool IsStated(int node) =>
            graph[node] is { Op: Op.Variable, A: int i }
            && i < Stated.Variables.Length
            && IsOwnRecourse(Stated.Variables[i]);
        lock (graph)
        {
            bool hasCvar = graph.Cone([Stated.Players[player].Cost]).Exists(node => graph[node].Op == Op.Cvar);
            return hasCvar && !graph.Cone([Model.Players[player].Cost]).Exists(IsStated);
        }
    }

    /// <summary>For some nodes in terms of the draws and of the variables of <see cref="Model"/>.</summary>
    public StatedProgram Program(int[] roots) =>
        Once(() => new StatedProgram(Model, Sources, roots, i => Conditions.FeedOf(i)));

    /// <summary>
    /// A variable whose moving lower bound is never negative also gets the plain bound 0, so that no iterate leaves the
    /// domain of a root or a logarithm. A bound's excess is "lower − variable" or "variable − upper", and the variable
    /// is the younger node.
    /// </summary>
    private static VariableData[] WithinMovingBounds(ModelData model)
    {
        var graph = model.Graph;
        VariableData[] variables = [.. model.Variables];
        var ranges = new Ranges(model, graph.Cone(Array.ConvertAll(model.MovingBounds, bound => bound.Excess)));
        foreach (var bound in model.MovingBounds)
        {
            var excess = graph[bound.Excess];
            bool isLower = excess.Op == Op.Subtract && excess.B > excess.A;
            if (isLower && ranges[excess.A].Low >= 0)
            {
                ref var variable = ref variables[graph[excess.B].A];
                variable = variable with { Lower = Math.Min(0, variable.Upper) };
            }
        }

        return variables;
    }

    private bool ProveConvex()
    {
        var curvature = new CompositionRules(Stated, Stated.SolvedRoots(), Stated.Owners());
        return Array.TrueForAll(Stated.Costs(), curvature.IsConvex)
            && Array.TrueForAll([.. Stated.Constraints, .. Stated.MovingBounds], curvature.IsConvex);
    }

    private T Once<T>(Func<T> make)
    {
        lock (Stated.Graph)
        {
            return make();
        }
    }
}
