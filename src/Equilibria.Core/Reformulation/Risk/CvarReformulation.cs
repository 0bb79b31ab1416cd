using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// Replaces each cvar by the form of Rockafellar and Uryasev (2000): the least t + mean(z)/tail over a threshold t,
/// chosen before the draw, and an excess z ≥ max(loss − t, 0) in each scenario. The multiplier of z ≥ loss − t is the
/// weight that the risk gives a scenario.
/// </summary>
internal sealed class CvarReformulation
{
    private readonly ModelData model;
    private readonly Graph graph;
    private readonly AuxiliaryParts additions;
    private readonly Ranges ranges;
    private readonly Ownership ownership;
    private readonly bool[] holds;
    private readonly bool[] varies;

    /// <summary>By node and owner.</summary>
    private readonly Dictionary<(int, int), int> reformulated = [];

    private CvarReformulation(ModelData model)
    {
        this.model = model;
        graph = model.Graph;
        additions = new AuxiliaryParts(model);
        var cone = graph.Cone(model.SolvedRoots());
        ranges = new Ranges(model, cone);
        ownership = new Ownership(graph, cone, model.Owners());
        holds = Uses.Holders(graph, Op.Cvar);
        varies = StageAssignment.Varying(model);
    }

    /// <summary>The same model without its cvars.</summary>
    /// <exception cref="InputException">Some player would want a cvar of its own decisions high.</exception>
    public static ModelData Apply(ModelData model)
    {
        var reformulation = new CvarReformulation(model);
        return reformulation.additions.AddTo(Uses.Rewrite(model, reformulation.Reformulate));
    }

    private int Reformulate(int root, Use use)
    {
        if (!holds[root])
        {
            return root;
        }

        var holders = Uses.HoldersUnder(graph, root, holds);
        var signs = Signs(holders, use.Sign);
        return Uses.Rebuild(graph, holders, Op.Cvar, (node, loss) =>
        {
            if (!varies[graph[node].A])
            {
                return loss;
            }

            int owner = signs[node] > 0 ? use.Owner : Bystander(node, use.Owner);
            if (!reformulated.TryGetValue((node, owner), out int value))
            {
                value = Form(loss, graph.Value(graph[node].B), owner);
                reformulated[(node, owner)] = value;
            }

            return value;
        });
    }

    /// <summary>For each holder: 1 if its user wants it low, −1 if high, and else 0.</summary>
    private Dictionary<int, int> Signs(List<int> holders, int signOfRoot)
    {
        var signs = new Dictionary<int, int> { [holders[^1]] = signOfRoot };
        for (int position = holders.Count - 1; position >= 0; position--)
        {
            int node = holders[position];
            var operands = graph.Operands(node);
            for (int k = 0; k < operands.Length; k++)
            {
                int sign = signs[node] * ranges.Direction(node, k);
                signs[operands[k]] = signs.GetValueOrDefault(operands[k], sign) == sign ? sign : 0;
            }
        }

        return signs;
    }

    /// <summary>Someone who cannot move a risk may use it in any way, since only its value matters.</summary>
    private int Bystander(int node, int user)
    {
        bool movesIt = user == Use.Everyone ? ownership.IsOwned(node) : user >= 0 && ownership.MayDepend(node, user);
        if (!movesIt)
        {
            return Use.NoOne;
        }

        string whose = user >= 0 ? $" for {model.Players[user].Name}" : "";
        throw graph.ErrorAt(
            graph[node].Origin,
            $"this cvar is not convex{whose}: it is the mean of the largest outcomes, "
                + "so it must be minimized or bounded above. "
                + "To guard against low profits, maximize -cvar(-profit, tail = …)"
        );
    }

    /// <summary>A risk that no player wants low gets a player of its own, who does.</summary>
    private int Form(int loss, double tail, int user)
    {
        int owner = user == Use.NoOne ? additions.NextPlayer : user;
        int threshold = additions.Variable(Role.CvarThreshold, Interval.All, owner, isRecourse: false);
        int excess = additions.Variable(Role.CvarExcess, Interval.All.NotNegative, owner, isRecourse: true);
        int uncovered = graph.Subtract(graph.Subtract(loss, threshold), excess);
        additions.Constraint(Role.CvarExcess, uncovered, isEquality: false, owner, isRecourse: true);

        int value = graph.Apply(Op.Expectation, graph.Add(threshold, graph.Scale(1 / tail, excess)));
        if (user == Use.NoOne)
        {
            additions.Player(Role.CvarThreshold, value);
        }

        return value;
    }
}
