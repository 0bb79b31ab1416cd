using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;

namespace Equilibria.Reformulation;

/// <summary>
/// For each node of a model: whose problem it is part of, and whether that problem wants it low or high.
/// </summary>
internal sealed class KinkRoles
{
    /// <summary>The owner of what only shared constraints and the penalty use.</summary>
    public const int Everyone = Graph.None;

    /// <summary>The owner of what several players use, or a map entry.</summary>
    public const int Several = -2;

    private readonly Role[] roles;

    public KinkRoles(ModelData model, List<int> cone, Ranges ranges)
    {
        var graph = model.Graph;
        roles = new Role[graph.Count];
        int shared = model.HasOneOwner ? 0 : Everyone;
        for (int p = 0; p < model.Players.Length; p++)
        {
            Meet(model.Players[p].Cost, new(p, Sign: 1));
        }

        foreach (var constraint in model.Constraints)
        {
            Meet(
                constraint.Excess,
                new(constraint.IsShared ? shared : constraint.Owner, constraint.IsEquality ? 0 : 1)
            );
        }

        foreach (int entry in model.MapEntries())
        {
            Meet(entry, new(Several, Sign: 0));
        }

        Meet(model.Penalty, new(shared, Sign: 1));

        for (int position = cone.Count - 1; position >= 0; position--)
        {
            int node = cone[position];
            var role = roles[node];
            var operands = graph.Operands(node);
            bool bends = role.IsBent || !IsPiecewiseLinear(graph, node);
            for (int k = 0; k < operands.Length; k++)
            {
                Meet(operands[k], new(role.Owner, role.Sign * ranges.Direction(node, k), bends));
            }
        }
    }

    public Role this[int node] => roles[node];

    private static bool IsPiecewiseLinear(Graph graph, int node) =>
        graph[node].Op switch
        {
            Op.Add or Op.Subtract or Op.Sum or Op.Max or Op.Min or Op.Abs or Op.Gate => true,
            Op.Multiply => !graph.Depends(graph[node].A, Needs.Point) || !graph.Depends(graph[node].B, Needs.Point),
            _ => false,
        };

    private void Meet(int node, Role role)
    {
        var known = roles[node];
        roles[node] =
            known.Uses == 0
                ? role with
                {
                    Uses = 1,
                }
                : new(
                    known.Owner == role.Owner ? role.Owner : Several,
                    known.Sign == role.Sign ? role.Sign : 0,
                    known.IsBent || role.IsBent,
                    known.Uses + 1
                );
    }

    /// <param name="Owner">A player, <see cref="Everyone"/> or <see cref="Several"/>.</param>
    /// <param name="Sign">
    /// 1 if every cost and constraint above it rises with it, −1 if every one falls, and else 0.
    /// </param>
    /// <param name="IsBent">Whether it stands inside a nonlinear function.</param>
    /// <param name="Uses">How many nodes and roots use it.</param>
    internal readonly record struct Role(int Owner, int Sign, bool IsBent = false, int Uses = 0);
}
