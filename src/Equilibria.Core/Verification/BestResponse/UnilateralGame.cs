using System.Runtime.InteropServices;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Verification.BestResponse;

/// <summary>
/// Builds the game in which each player faces the others held at a point. Its players do not interact, so one
/// evaluation of it serves all their best-response searches at once. A wide sum is not copied for each player: it is
/// its value at the point plus the change in that player's terms.
/// </summary>
internal sealed class UnilateralGame
{
    private const int WideSum = 8;

    /// <summary>
    /// Where players are entangled, the game can grow as players times nodes. It may visit this many times the model's
    /// nodes, and this many more.
    /// </summary>
    private const long AllowedPerNode = 4;

    private const long AllowedAnyway = 2_000_000;

    /// <summary>Looking at a shared constraint costs about this much less than visiting a node.</summary>
    private const int LooksPerVisit = 8;

    private readonly ModelData model;
    private readonly Graph source;
    private readonly Graph target;
    private readonly Ownership ownership;
    private readonly int[] variables;

    /// <summary>Each node with every variable held at the point.</summary>
    private readonly int[] held;

    /// <summary>Each node with one player's variables free.</summary>
    private readonly int[] freed;

    /// <summary>Which player that is, counted from 1.</summary>
    private readonly int[] freedFor;

    private readonly Dictionary<int, ByOwner> wideSums = [];
    private readonly List<int> visited = [];
    private readonly List<int> operands = [];
    private readonly List<ConstraintData> constraints = [];
    private readonly NodeQueue waiting;
    private long allowance;

    private UnilateralGame(ModelData model, int[] costs, Func<Graph, int, int> hold)
    {
        this.model = model;
        source = model.Graph;
        target = new Graph { Columns = model.Graph.Columns, Places = model.Graph.Places };
        var cone = source.Cone([.. costs, .. model.Excesses()]);
        ownership = new Ownership(source, cone, model.Owners());
        waiting = new NodeQueue(source.Count);
        held = new int[source.Count];
        freed = new int[source.Count];
        freedFor = new int[source.Count];
        variables = new int[model.Variables.Length];
        allowance = AllowedPerNode * cone.Count + AllowedAnyway;
        for (int i = 0; i < variables.Length; i++)
        {
            variables[i] = target.Leaf(Op.Variable, i);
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
                    ? hold(target, source[node].A)
                    : target.Like(source, node, CollectionsMarshal.AsSpan(operands));
        }
    }

    /// <summary>
    /// The players for whom the work ran out have a cost of zero, and are marked in <paramref name="skipped"/>.
    /// </summary>
    public static Problem Of(Problem problem, double[] x, bool[] skipped)
    {
        lock (problem.Model.Graph)
        {
            int[] costs = problem.Programs.Roots(Quantity.Costs);
            return new Problem(
                new UnilateralGame(problem.Model, costs, (graph, i) => graph.Constant(x[i])).Build(costs, x, skipped)
            );
        }
    }

    /// <summary>
    /// The same with two stages, where held recourse differs by scenario. Its stages have yet to be assigned.
    /// </summary>
    /// <param name="model">The model, with its moving bounds among its constraints.</param>
    /// <param name="x">The variables, each as its mean.</param>
    /// <param name="hold">The node, in the new graph, at which a variable is held.</param>
    /// <param name="skipped">Marks the players for whom the work ran out.</param>
    public static ModelData Of(ModelData model, double[] x, Func<Graph, int, int> hold, bool[] skipped)
    {
        lock (model.Graph)
        {
            return new UnilateralGame(model, model.Costs(), hold).Build(model.Costs(), x, skipped);
        }
    }

    private ModelData Build(int[] costs, double[] x, bool[] skipped)
    {
        var touching = new ByOwner(ownership, model.Excesses());
        var players = new PlayerData[costs.Length];
        for (int p = 0; p < players.Length; p++)
        {
            skipped[p] = allowance < 0;
            players[p] = model.Players[p] with { Cost = skipped[p] ? Graph.Zero : Free(costs[p], p) };
            if (skipped[p])
            {
                continue;
            }

            allowance -= touching.Shared.Count / LooksPerVisit;
            foreach (int k in touching.Of(p))
            {
                Constrain(model.Constraints[k], p);
            }

            foreach (int k in touching.Shared)
            {
                Constrain(model.Constraints[k], p);
            }
        }

        var choices = new VariableData[x.Length];
        for (int i = 0; i < x.Length; i++)
        {
            var variable = model.Variables[i] with { Node = variables[i], Start = x[i], Map = Graph.None };
            bool isFree = variable.HasOwner && !skipped[variable.Owner];
            choices[i] = isFree
                ? variable
                : variable with
                {
                    Lower = x[i],
                    Upper = x[i],
                    IsRecourse = false,
                    IsPrice = false,
                };
        }

        return new ModelData(target, choices, players, [.. constraints], [], model.Sources);
    }

    private void Constrain(ConstraintData constraint, int player)
    {
        bool binds = constraint.IsShared || constraint.Owner == player;
        if (!binds || !ownership.MayDepend(constraint.Excess, player))
        {
            return;
        }

        // The point may miss a constraint by a rounding error. It must still be among the player's choices.
        // So it must where a mean misses by sampling error. Recourse meets its constraints to the last digits.
        int atPoint = constraint.IsRecourse ? Graph.Zero : held[constraint.Excess];
        int missed = constraint.IsEquality ? atPoint : target.Apply(Op.Max, atPoint, Graph.Zero);
        int excess = target.Subtract(Free(constraint.Excess, player), missed);
        constraints.Add(constraint with { Excess = excess, Owner = player });
    }

    /// <summary>A node as a function of one player's variables.</summary>
    private int Free(int root, int player)
    {
        visited.Clear();
        Visit(root, player);
        while (waiting.TryTake(out int node))
        {
            visited.Add(node);
            foreach (int operand in Changing(node, player))
            {
                Visit(operand, player);
            }
        }

        for (int k = visited.Count - 1; k >= 0; k--)
        {
            freed[visited[k]] = Rebuild(visited[k], player);
        }

        return Image(root, player);
    }

    private int Rebuild(int node, int player)
    {
        if (source[node].Op == Op.Variable)
        {
            return variables[source[node].A];
        }

        var changing = Changing(node, player);
        bool isWide = IsWide(node);
        foreach (ref int operand in changing)
        {
            operand = isWide ? target.Subtract(Image(operand, player), held[operand]) : Image(operand, player);
        }

        return isWide ? target.Add(held[node], target.Sum(changing)) : target.Like(source, node, changing);
    }

    private void Visit(int node, int player)
    {
        allowance--;
        if (IsFreed(node, player) || !ownership.MayDepend(node, player))
        {
            return;
        }

        freedFor[node] = player + 1;
        waiting.Add(node);
    }

    private bool IsFreed(int node, int player) => freedFor[node] == player + 1;

    private int Image(int node, int player) => IsFreed(node, player) ? freed[node] : held[node];

    private bool IsWide(int node) => source[node].Op == Op.Sum && source[node].B > WideSum && ownership.IsShared(node);

    /// <summary>A node's operands; of a wide sum, only those that the player may move.</summary>
    private Span<int> Changing(int node, int player)
    {
        var all = source.Operands(node);
        operands.Clear();
        if (IsWide(node))
        {
            if (!wideSums.TryGetValue(node, out var index))
            {
                index = new ByOwner(ownership, all);
                wideSums[node] = index;
            }

            foreach (int k in index.Of(player))
            {
                operands.Add(all[k]);
            }

            foreach (int k in index.Shared)
            {
                operands.Add(all[k]);
            }
        }
        else
        {
            operands.AddRange(all);
        }

        return CollectionsMarshal.AsSpan(operands);
    }
}
