using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// The weight that a risk-averse player gives a scenario: a constant, plus a multiple of each of its cvars'
/// multipliers.
/// </summary>
/// <param name="Player">The player.</param>
/// <param name="Constant">What the mean in its objective contributes.</param>
/// <param name="Risks">The constraints of its cvars.</param>
/// <param name="Factors">What each of their multipliers is taken times.</param>
/// <param name="Scaled">Its other constraints in the scenario.</param>
internal sealed record RiskWeight(int Player, double Constant, int[] Risks, double[] Factors, int[] Scaled);

/// <summary>
/// Takes a player's attitude to risk out of its recourse. Where its objective and its cvars all see the recourse
/// through one loss, it minimizes that loss in every scenario, whatever weight the scenario has. So the rows of that
/// recourse are divided by the weight, and so are its multipliers. The equilibria stay, but each scenario is then as
/// monotone as without risk, and even one of no weight gets the recourse that is best for it.
/// </summary>
internal sealed class RiskWeights
{
    private readonly ModelData model;
    private readonly Graph graph;

    /// <summary>Of the recourse alone, without the cvars' own excesses.</summary>
    private readonly Ownership ownership;

    public RiskWeights(ModelData model)
    {
        this.model = model;
        graph = model.Graph;
        int[] owners = Array.ConvertAll(model.Variables, variable =>
            IsOperating(variable) ? variable.Owner : Graph.None
        );
        ownership = new Ownership(graph, graph.Cone(model.SolvedRoots()), owners);

        var own = Indices.Select(model.Constraints.Length, k => k).ToLookup(k => model.Constraints[k].Owner);
        RiskWeight[] weights =
        [
            .. own.Where(group => group.Key != Graph.None)
                .Select(group => Of(group.Key, [.. group], own[Graph.None]))
                .OfType<RiskWeight>(),
        ];

        double largest = Kernels.MaxAbs(Array.ConvertAll(weights, TotalWeight));
        CostUnit = largest > 0 ? largest : 1;
        All = Array.ConvertAll(weights, weight => weight with { Constant = weight.Constant / CostUnit });
    }

    /// <summary>For the players whose recourse can be taken apart so.</summary>
    public RiskWeight[] All { get; }

    /// <summary>
    /// What every cost, map entry and multiplier is divided by, so that the weights are about 1 whatever multiplies the
    /// objectives.
    /// </summary>
    public double CostUnit { get; }

    /// <summary>
    /// Divides the rows of those players' recourse, and puts weight × multiplier into the first stage's.
    /// </summary>
    /// <param name="gradients">Makes the conditions of a model with the same unknowns.</param>
    public int[] DividedRows(Func<ModelData, int[]> gradients)
    {
        int[] costs = InUnit(model.Costs());
        int[] rows = gradients(model.WithCosts(costs).WithMapEntries(InUnit(model.MapEntries())));

        ConstraintData[] constraints = [.. model.Constraints];
        var weightOf = new Dictionary<int, int>();
        foreach (var weight in All)
        {
            costs[weight.Player] = constraints[weight.Risks[0]].Excess;
            Array.ForEach(weight.Risks, k => constraints[k] = constraints[k] with { Excess = Graph.Zero });
            int[] terms = Indices.Select(weight.Risks.Length, j =>
                graph.Scale(weight.Factors[j], graph.Leaf(Op.Variable, model.Variables.Length + weight.Risks[j]))
            );
            int node = graph.Add(graph.Constant(weight.Constant), graph.Sum(terms));
            Array.ForEach(weight.Scaled, k => weightOf[model.Variables.Length + k] = node);
        }

        int[] unweighted = gradients(model.WithCosts(costs) with { Constraints = constraints });
        int[] divided = Rewriter.Apply(graph, rows, (node, _) =>
            graph[node] is { Op: Op.Variable, A: int unknown } && weightOf.TryGetValue(unknown, out int weight)
                ? graph.Multiply(weight, node)
                : Graph.None
        );
        var players = All.Select(weight => weight.Player).ToHashSet();
        foreach (
            int i in Indices.Where(model.Variables.Length, i =>
                IsOperating(model.Variables[i]) && players.Contains(model.Variables[i].Owner)
            )
        )
        {
            divided[i] = unweighted[i];
        }

        return divided;
    }

    private static bool IsOperating(VariableData variable) => variable.IsRecourse && variable.Role != Role.CvarExcess;

    /// <summary>The factor from one sum to another; null unless there is one that is not negative.</summary>
    private static double? Proportion(List<LinearTerm> sum, List<LinearTerm> unit) =>
        LinearTerms.Proportion(sum, unit) is >= 0 and double factor ? factor : null;

    private int[] InUnit(int[] nodes) => Array.ConvertAll(nodes, node => graph.Scale(1 / CostUnit, node));

    private RiskWeight? Of(int player, int[] own, IEnumerable<int> shared)
    {
        var constraints = model.Constraints;
        int[] risks = Array.FindAll(own, k => constraints[k].Role == Role.CvarExcess);
        bool isTiedToOthers = own.Where(k => !constraints[k].IsRecourse)
            .Concat(shared)
            .Any(k => ownership.MayDepend(constraints[k].Excess, player));
        if (
            risks.Length == 0
            || isTiedToOthers
            || Terms(constraints[risks[0]].Excess, player) is not { Count: > 0 } loss
        )
        {
            return null;
        }

        double? constant = Proportion(Terms(model.Players[player].Cost, player), loss);
        double?[] factors = Array.ConvertAll(risks, k => Proportion(Terms(constraints[k].Excess, player), loss));
        return constant is null || factors.Contains(null)
            ? null
            : new(
                player,
                constant.Value,
                risks,
                Array.ConvertAll(factors, factor => factor!.Value),
                [.. own.Except(risks).Where(k => constraints[k].IsRecourse)]
            );
    }

    /// <summary>The weight of the mean in a player's cost, plus that of each cvar, which its threshold shows.</summary>
    private double TotalWeight(RiskWeight weight)
    {
        bool IsThreshold(int node) =>
            graph[node] is { Op: Op.Variable, A: int i } && model.Variables[i].Role == Role.CvarThreshold;
        var terms = LinearTerms.Of(graph, model.Players[weight.Player].Cost, opens: _ => true);
        return weight.Constant + terms.Where(term => IsThreshold(term.Node)).Sum(term => term.Weight);
    }

    /// <summary>
    /// A node as a sum of multiples of nodes that are no sums, less those that the player's recourse is not in.
    /// </summary>
    private List<LinearTerm> Terms(int root, int player) =>
        LinearTerms
            .Of(graph, root, node => ownership.MayDepend(node, player))
            .FindAll(term => term.Weight != 0 && ownership.MayDepend(term.Node, player));
}
