using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// The derivative of each player's cost by that player's own variables, in time proportional to the model's size. A
/// reverse sweep for each player would walk every aggregate, such as total output, once for each of them. So a large
/// node that several players reach becomes a hub: it is swept once, and each player then picks out its own entries.
/// </summary>
internal sealed class GameGradient
{
    private const int HubWeight = 32,
        AnyPlayer = -1;

    private readonly Graph graph;
    private readonly Ownership ownership;
    private readonly byte[] weights;
    private readonly Dictionary<int, Hub?> hubs = [];
    private Sweep? hubSweep;

    private GameGradient(Graph graph, int[] costs, int[] owners)
    {
        var cone = graph.Cone(costs);
        (this.graph, ownership, weights) = (graph, new Ownership(graph, cone, owners), new byte[graph.Count]);
        foreach (int node in cone)
        {
            if (!ownership.IsShared(node) || costs.Length <= 4)
            {
                continue;
            }

            int weight = 1;
            foreach (int operand in graph.Operands(node))
            {
                weight += IsHeavy(operand) ? 1 : Math.Max(1, (int)weights[operand]);
            }

            weights[node] = (byte)Math.Min(weight, HubWeight);
        }
    }

    /// <summary>
    /// One node for each variable. <paramref name="owners"/> gives each variable's index in <paramref name="costs"/>,
    /// or -1.
    /// </summary>
    public static int[] Of(Graph graph, int[] costs, int[] owners)
    {
        var gradient = new int[owners.Length];
        if (!costs.AsSpan().ContainsAnyExcept(Graph.Zero))
        {
            return gradient;
        }

        var sweep = new Sweep(new GameGradient(graph, costs, owners));
        for (int player = 0; player < costs.Length; player++)
        {
            sweep.Run(costs[player], player);
            for (int k = 0; k < sweep.Ends.Count; k++)
            {
                ref int entry = ref gradient[graph[sweep.Ends[k]].A];
                entry = graph.Add(entry, sweep.Slopes[k]);
            }
        }

        return gradient;
    }

    /// <summary>The gradient of one function by the first <paramref name="variables"/> variables.</summary>
    public static int[] Of(Graph graph, int function, int variables) => Of(graph, [function], new int[variables]);

    private bool IsHeavy(int node) => weights[node] == HubWeight;

    /// <summary>
    /// A heavy node is walked as usual for the first player that meets it, and is a hub from the second on.
    /// </summary>
    private Hub? Meet(int node)
    {
        if (hubs.TryAdd(node, null))
        {
            return null;
        }

        if (hubs[node] is { } hub)
        {
            return hub;
        }

        (hubSweep ??= new Sweep(this)).Run(node, AnyPlayer);
        return hubs[node] = new Hub(
            [.. hubSweep.Ends],
            [.. hubSweep.Slopes],
            new ByOwner(ownership, CollectionsMarshal.AsSpan(hubSweep.Ends))
        );
    }

    /// <summary>A node's derivatives by the variables and the heavy nodes under it.</summary>
    private sealed record Hub(int[] Ends, int[] Slopes, ByOwner Index);

    /// <summary>
    /// Reverse mode from one root. Nodes are taken youngest first, so each has all its adjoint's terms when its turn
    /// comes.
    /// </summary>
    private sealed class Sweep(GameGradient game)
    {
        private readonly int[] lastTerm = new int[game.weights.Length];
        private readonly List<int> termNodes = [],
            earlierTerms = [],
            terms = [];
        private readonly NodeQueue waiting = new();

        public List<int> Ends { get; } = [];

        public List<int> Slopes { get; } = [];

        public void Run(int root, int player)
        {
            var graph = game.graph;
            Ends.Clear();
            Slopes.Clear();
            termNodes.Clear();
            earlierTerms.Clear();
            if (Matters(root, player))
            {
                Send(root, Graph.One);
            }

            while (waiting.TryTake(out int node))
            {
                terms.Clear();
                for (int term = lastTerm[node]; term > 0; term = earlierTerms[term - 1])
                {
                    terms.Add(termNodes[term - 1]);
                }

                lastTerm[node] = 0;
                graph.Origin = graph[node].Origin;
                int adjoint = graph.Sum(CollectionsMarshal.AsSpan(terms));
                if (graph[node].Op == Op.Variable || (player == AnyPlayer && node != root && game.IsHeavy(node)))
                {
                    Ends.Add(node);
                    Slopes.Add(adjoint);
                }
                else if (player != AnyPlayer && game.IsHeavy(node) && game.Meet(node) is { } hub)
                {
                    foreach (int k in hub.Index.Of(player))
                    {
                        Send(hub.Ends[k], graph.Multiply(adjoint, hub.Slopes[k]));
                    }

                    foreach (int k in hub.Index.Shared)
                    {
                        if (Matters(hub.Ends[k], player))
                        {
                            Send(hub.Ends[k], graph.Multiply(adjoint, hub.Slopes[k]));
                        }
                    }
                }
                else
                {
                    for (int k = 0, count = graph.Operands(node).Length; k < count; k++)
                    {
                        if (graph.Operands(node)[k] is int operand && Matters(operand, player))
                        {
                            Send(operand, Calculus.Chain(graph, node, k, adjoint));
                        }
                    }
                }
            }
        }

        private bool Matters(int node, int player) =>
            player == AnyPlayer ? game.ownership.IsOwned(node) : game.ownership.MayDepend(node, player);

        private void Send(int node, int term)
        {
            if (lastTerm[node] == 0)
            {
                waiting.Add(node);
            }

            termNodes.Add(term);
            earlierTerms.Add(lastTerm[node]);
            lastTerm[node] = termNodes.Count;
        }
    }
}
