using System.Runtime.InteropServices;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Certificates;

/// <summary>
/// Builds the game in which each player faces the others held at a point. Its players do not interact, so one
/// evaluation of it serves all their best-response searches at once. A wide sum is not copied for each player: it is
/// its value at the point plus the change in that player's terms.
/// </summary>
internal sealed class Deviation
{
    private const int WideSum = 8;

    private readonly Graph source,
        target;
    private readonly Ownership ownership;
    private readonly int[] held,
        image,
        imageOwner,
        leaves;
    private readonly Dictionary<int, ByOwner> sums = [];
    private readonly List<int> visited = [],
        operands = [];
    private readonly NodeQueue waiting = new();
    private long allowance;

    private Deviation(ModelData model, int[] costs, double[] x)
    {
        (source, target) = (model.Graph, new Graph { Columns = model.Graph.Columns, Places = model.Graph.Places });
        var cone = source.Cone([.. costs, .. model.Excesses()]);
        (ownership, held, image, imageOwner, leaves) = (
            new Ownership(source, cone, model.Owners()),
            new int[source.Count],
            new int[source.Count],
            new int[source.Count],
            new int[x.Length]
        );
        allowance = 4L * cone.Count + 2_000_000;
        for (int i = 0; i < x.Length; i++)
        {
            leaves[i] = target.Leaf(Op.Variable, i);
        }

        foreach (int node in cone)
        {
            operands.Clear();
            foreach (int operand in source.Operands(node))
            {
                operands.Add(held[operand]);
            }

            held[node] =
                source[node].Op == Op.Variable
                    ? target.Constant(x[source[node].A])
                    : target.Like(source, node, CollectionsMarshal.AsSpan(operands));
        }
    }

    /// <summary>
    /// The players for whom the work ran out have a cost of zero, and are marked in <paramref name="skipped"/>.
    /// </summary>
    public static Problem Of(Problem problem, double[] x, bool[] skipped)
    {
        var model = problem.Model;
        lock (model.Graph)
        {
            int[] costs = problem.Programs.Roots(Quantity.Costs),
                excesses = model.Excesses();
            var builder = new Deviation(model, costs, x);
            var touching = new ByOwner(builder.ownership, excesses);
            var players = new PlayerData[costs.Length];
            var constraints = new List<ConstraintData>();
            for (int p = 0; p < players.Length; p++)
            {
                skipped[p] = builder.allowance < 0;
                players[p] = model.Players[p] with { Cost = skipped[p] ? Graph.Zero : builder.Free(costs[p], p) };
                if (skipped[p])
                {
                    continue;
                }

                builder.allowance -= touching.Shared.Count / 8;
                foreach (int k in touching.Of(p))
                {
                    Constrain(model.Constraints[k], p);
                }

                foreach (int k in touching.Shared)
                {
                    Constrain(model.Constraints[k], p);
                }
            }

            var variables = new VariableData[x.Length];
            for (int i = 0; i < x.Length; i++)
            {
                var variable = model.Variables[i] with { Node = builder.leaves[i], Start = x[i], Map = -1 };
                variables[i] =
                    variable.Owner >= 0 && !skipped[variable.Owner]
                        ? variable
                        : variable with
                        {
                            Lower = x[i],
                            Upper = x[i],
                        };
            }

            return new Problem(new ModelData(builder.target, variables, players, [.. constraints], [], model.Sources));

            void Constrain(ConstraintData constraint, int p)
            {
                if (
                    (constraint.Owner >= 0 && constraint.Owner != p)
                    || !builder.ownership.MayDepend(constraint.Excess, p)
                )
                {
                    return;
                }

                // The point may miss a constraint by a rounding error. It must still be among the player's choices.
                double missed = builder.target.Value(builder.held[constraint.Excess]);
                int excess = builder.target.Subtract(
                    builder.Free(constraint.Excess, p),
                    builder.target.Constant(constraint.IsEquality ? missed : Math.Max(missed, 0))
                );
                constraints.Add(constraint with { Excess = excess, Owner = -1 });
            }
        }
    }

    /// <summary>A node as a function of one player's variables.</summary>
    private int Free(int root, int player)
    {
        visited.Clear();
        Reach(root, player);
        while (waiting.TryTake(out int node))
        {
            visited.Add(node);
            foreach (int operand in Changing(node, player))
            {
                Reach(operand, player);
            }
        }

        for (int k = visited.Count - 1; k >= 0; k--)
        {
            int node = visited[k];
            var changing = Changing(node, player);
            for (int j = 0; j < changing.Length; j++)
            {
                changing[j] = IsWide(node)
                    ? target.Subtract(Image(changing[j], player), held[changing[j]])
                    : Image(changing[j], player);
            }

            image[node] =
                source[node].Op == Op.Variable ? leaves[source[node].A]
                : IsWide(node) ? target.Add(held[node], target.Sum(changing))
                : target.Like(source, node, changing);
        }

        return Image(root, player);
    }

    private void Reach(int node, int player)
    {
        allowance--;
        if (imageOwner[node] == player + 1 || !ownership.MayDepend(node, player))
        {
            return;
        }

        imageOwner[node] = player + 1;
        waiting.Add(node);
    }

    private int Image(int node, int player) => imageOwner[node] == player + 1 ? image[node] : held[node];

    private bool IsWide(int node) => source[node].Op == Op.Sum && source[node].B > WideSum && ownership.IsShared(node);

    /// <summary>A node's operands; of a wide sum, only those that the player may move.</summary>
    private Span<int> Changing(int node, int player)
    {
        var all = source.Operands(node);
        operands.Clear();
        if (!IsWide(node))
        {
            operands.AddRange(all);
        }
        else
        {
            var index = sums.GetValueOrDefault(node) ?? (sums[node] = new ByOwner(ownership, all));
            foreach (int k in index.Of(player))
            {
                operands.Add(all[k]);
            }

            foreach (int k in index.Shared)
            {
                operands.Add(all[k]);
            }
        }

        return CollectionsMarshal.AsSpan(operands);
    }
}
