using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.TwoStage;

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
    /// <summary>Two coefficients are in proportion if they are so to within this fraction.</summary>
    private const double Rounding = 1e-12;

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
        All =
        [
            .. own.Where(group => group.Key != Graph.None)
                .Select(group => Of(group.Key, [.. group], own[Graph.None]))
                .OfType<RiskWeight>(),
        ];
    }

    /// <summary>For the players whose recourse can be taken apart so.</summary>
    public RiskWeight[] All { get; }

    /// <summary>
    /// Divides the rows of those players' recourse, and puts weight × multiplier into the first stage's.
    /// </summary>
    /// <param name="rows">The conditions.</param>
    /// <param name="gradients">Makes them for a model with the same unknowns.</param>
    public int[] Divide(int[] rows, Func<ModelData, int[]> gradients)
    {
        int[] costs = model.Costs();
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

    /// <summary>The factor from one sum to another; null if there is none.</summary>
    private static double? Proportion(Dictionary<int, double> sum, Dictionary<int, double> unit)
    {
        var (atom, coefficient) = unit.First();
        double factor = sum.GetValueOrDefault(atom) / coefficient;
        bool IsInProportion(int node) =>
            Math.Abs(sum.GetValueOrDefault(node) - factor * unit.GetValueOrDefault(node))
            <= Rounding * Math.Abs(sum.GetValueOrDefault(node));
        return factor >= 0 && sum.Keys.Concat(unit.Keys).All(IsInProportion) ? factor : null;
    }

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

    /// <summary>
    /// A node as a sum of multiples of nodes that are no sums, less those that the player's recourse is not in.
    /// </summary>
    private Dictionary<int, double> Terms(int root, int player)
    {
        var weights = new Dictionary<int, double>();
        var waiting = new PriorityQueue<int, int>();
        Send(root, 1);
        while (waiting.TryDequeue(out int node, out _))
        {
            var n = graph[node];
            if (graph.IsScaled(node))
            {
                weights.Remove(node, out double weight);
                Send(n.B, weight * graph.Value(n.A));
            }
            else if (n.Op is Op.Add or Op.Subtract or Op.Sum)
            {
                weights.Remove(node, out double weight);
                var operands = graph.Operands(node);
                for (int k = 0; k < operands.Length; k++)
                {
                    Send(operands[k], n.Op == Op.Subtract && k == 1 ? -weight : weight);
                }
            }
        }

        return weights.Where(term => term.Value != 0).ToDictionary();

        void Send(int node, double weight)
        {
            if (ownership.MayDepend(node, player))
            {
                if (weights.TryAdd(node, 0))
                {
                    waiting.Enqueue(node, -node);
                }

                weights[node] += weight;
            }
        }
    }
}
