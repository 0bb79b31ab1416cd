using Equilibria.Modeling;

namespace Equilibria.Reformulation.Risk;

/// <summary>How a model uses one of its roots.</summary>
/// <param name="Owner">The player whose problem it is part of, <see cref="Everyone"/> or <see cref="NoOne"/>.</param>
/// <param name="Sign">1 if that problem wants it low, and else 0.</param>
/// <param name="IsAveraged">Whether only its expectation counts.</param>
internal readonly record struct Use(int Owner, int Sign, bool IsAveraged)
{
    /// <summary>For a constraint that players share.</summary>
    public const int Everyone = Graph.None;

    /// <summary>For a map entry, whose value counts and whose derivatives do not.</summary>
    public const int NoOne = -2;
}

/// <summary>
/// Rewrites the few nodes of each root that hold a statistic of decisions. Each player gets unknowns of its own for a
/// statistic, so a root is rewritten alone, and at a cost that does not grow with the rest of the model.
/// </summary>
internal static class Uses
{
    /// <summary>
    /// The model with each root replaced, given its use and the nodes under it that hold such an operation.
    /// </summary>
    public static ModelData Rewrite(ModelData model, Func<int, Use, int> rewrite)
    {
        int shared = model.HasOneOwner ? 0 : Use.Everyone;
        return model with
        {
            Players = Indices.Select(model.Players.Length, p =>
                model.Players[p] with
                {
                    Cost = rewrite(model.Players[p].Cost, new(p, Sign: 1, IsAveraged: true)),
                }
            ),
            Variables = Array.ConvertAll(model.Variables, each =>
                each.HasMapEntry
                    ? each with
                    {
                        Map = rewrite(each.Map, new(Use.NoOne, Sign: 0, !each.IsRecourse)),
                    }
                    : each
            ),
            Constraints = Array.ConvertAll(model.Constraints, each =>
                each with
                {
                    Excess = rewrite(each.Excess, UseOf(each)),
                }
            ),
        };

        Use UseOf(ConstraintData constraint) =>
            new(constraint.IsShared ? shared : constraint.Owner, constraint.IsEquality ? 0 : 1, !constraint.IsRecourse);
    }

    /// <summary>
    /// For each node, whether it holds this operation on decisions. One on data alone is itself data.
    /// </summary>
    public static bool[] Holders(Graph graph, Op op) =>
        graph.FindDependents(node => node.Op == op && (node.Needs & Needs.Point) != 0);

    /// <summary>The holders under a root, operands first.</summary>
    public static List<int> HoldersUnder(Graph graph, int root, bool[] holds)
    {
        var found = new HashSet<int>();
        var waiting = new Stack<int>([root]);
        while (waiting.TryPop(out int node))
        {
            if (holds[node] && found.Add(node))
            {
                foreach (int operand in graph.Operands(node))
                {
                    waiting.Push(operand);
                }
            }
        }

        List<int> nodes = [.. found];
        nodes.Sort();
        return nodes;
    }

    /// <summary>
    /// Rebuilds some holders. A node of the operation is replaced, given its rebuilt first operand. Returns the last.
    /// </summary>
    public static int Rebuild(Graph graph, List<int> holders, Op op, Func<int, int, int> replace)
    {
        var images = new Dictionary<int, int>();
        foreach (int node in holders)
        {
            int[] operands = Array.ConvertAll(graph.Operands(node).ToArray(), each =>
                images.GetValueOrDefault(each, each)
            );
            graph.Origin = graph[node].Origin;
            images[node] = graph[node].Op == op ? replace(node, operands[0]) : graph.Like(graph, node, operands);
        }

        return images[holders[^1]];
    }
}
