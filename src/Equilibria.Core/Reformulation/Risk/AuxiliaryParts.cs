using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// The variables, constraints and players that stand in for a model's statistics. They follow its own.
/// </summary>
internal sealed class AuxiliaryParts(ModelData model)
{
    private readonly List<VariableData> variables = [];
    private readonly List<ConstraintData> constraints = [];
    private readonly List<PlayerData> players = [];

    /// <summary>The index that the next player will have.</summary>
    public int NextPlayer => model.Players.Length + players.Count;

    /// <summary>The position of the variable that was added last, for <see cref="SetMap"/>.</summary>
    public int LastVariable => variables.Count - 1;

    /// <summary>For a map entry that holds variables which are added after its own.</summary>
    public void SetMap(int position, int entry) => variables[position] = variables[position] with { Map = entry };

    /// <summary>Returns its node. A map entry is made from that node.</summary>
    public int Variable(Role role, Interval bounds, int owner, bool isRecourse, Func<int, int>? map = null)
    {
        var graph = model.Graph;
        int node = graph.Leaf(Op.Variable, model.Variables.Length + variables.Count);
        int entry = map?.Invoke(node) ?? Graph.None;
        variables.Add(
            new(NameOf(role), node, bounds.Low, bounds.High, double.NaN, owner, entry, graph.Origin)
            {
                IsRecourse = isRecourse,
                Role = role,
            }
        );
        return node;
    }

    public void Constraint(Role role, int excess, bool isEquality, int owner, bool isRecourse) =>
        constraints.Add(
            new(NameOf(role), excess, isEquality, owner, model.Graph.Origin) { IsRecourse = isRecourse, Role = role }
        );

    public void Player(Role role, int cost) => players.Add(new(NameOf(role), cost, Maximizes: false));

    public ModelData AddTo(ModelData rewritten) =>
        rewritten with
        {
            Variables = [.. rewritten.Variables, .. variables],
            Constraints = [.. rewritten.Constraints, .. constraints],
            Players = [.. rewritten.Players, .. players],
        };

    private static string NameOf(Role role) => role == Role.Mean ? "a mean" : "a cvar";
}
