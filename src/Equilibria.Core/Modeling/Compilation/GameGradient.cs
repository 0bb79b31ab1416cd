using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// The derivative of each player's cost by that player's own variables, in time proportional to the model's size. A
/// reverse sweep for each player would walk every aggregate, such as total output, once for each of them. So a large
/// node that several players reach becomes a hub: it is swept once, and each player then picks out its own entries.
/// </summary>
internal sealed class GameGradient
{
    /// <summary>A shared node with this many nodes under it is heavy, and may become a hub.</summary>
    private const int HubWeight = 32;

    /// <summary>With so few players, walking everything for each is cheaper than making hubs.</summary>
    private const int FewPlayers = 4;

    private const int AnyPlayer = -1;

    private readonly Graph graph;
    private readonly Ownership ownership;
    private readonly byte[] weights;

    /// <summary>The heavy nodes that have been met; null for one that has been met only once.</summary>
    private readonly Dictionary<int, Hub?> hubs = [];

    private Sweep? hubSweep;

    private GameGradient(Graph graph, int[] costs, int[] owners)
    {
        var cone = graph.Cone(costs);
        this.graph = graph;
        ownership = new Ownership(graph, cone, owners);
        weights = new byte[graph.Count];
        foreach (int node in cone)
        {
            if (costs.Length > FewPlayers && ownership.IsShared(node))
            {
                weights[node] = Weigh(node);
            }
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
                int variable = graph[sweep.Ends[k]].A;
                gradient[variable] = graph.Add(gradient[variable], sweep.Derivatives[k]);
            }
        }

        return gradient;
    }

    /// <summary>The gradient of one function by the first <paramref name="variables"/> variables.</summary>
    public static int[] Of(Graph graph, int function, int variables) => Of(graph, [function], new int[variables]);

    private bool IsHeavy(int node) => weights[node] == HubWeight;

    /// <summary>The nodes that a sweep would walk from here, where a heavy operand counts as one.</summary>
    private byte Weigh(int node)
    {
        int weight = 1;
        foreach (int operand in graph.Operands(node))
        {
            weight += IsHeavy(operand) ? 1 : Math.Max(1, (int)weights[operand]);
        }

        return (byte)Math.Min(weight, HubWeight);
    }

    /// <summary>
    /// A heavy node is walked as usual for the first player that meets it, and is a hub from the second on.
    /// </summary>
    private Hub? Meet(int node)
    {
        bool isFirstMeeting = hubs.TryAdd(node, null);
        return isFirstMeeting ? null : hubs[node] ??= MakeHub(node);
    }

    private Hub MakeHub(int node)
    {
        hubSweep ??= new Sweep(this);
        hubSweep.Run(node, AnyPlayer);
        return new Hub(
            [.. hubSweep.Ends],
            [.. hubSweep.Derivatives],
            new ByOwner(ownership, CollectionsMarshal.AsSpan(hubSweep.Ends))
        );
    }

    /// <summary>A node's derivatives by the variables and the heavy nodes under it.</summary>
    private sealed record Hub(int[] Ends, int[] Derivatives, ByOwner Index);

    /// <summary>
    /// Reverse mode from one root. Nodes are taken youngest first, so each has all its adjoint's terms when its turn
    /// comes.
    /// </summary>
    private sealed class Sweep(GameGradient game)
    {
        private readonly Graph graph = game.graph;
        private readonly NodeQueue waiting = new(game.weights.Length);

        // The terms sent to each node are a linked list. Links count from 1, so that 0 ends a list.
        private readonly int[] lastTerm = new int[game.weights.Length];

        private readonly List<int> termNodes = [];
        private readonly List<int> earlierTerms = [];
        private readonly List<int> terms = [];
        private int player;

        /// <summary>Where the sweep stopped: at variables and, for a hub, at heavy nodes.</summary>
        public List<int> Ends { get; } = [];

        /// <summary>The root's derivative by each of the ends.</summary>
        public List<int> Derivatives { get; } = [];

        public void Run(int root, int forPlayer)
        {
            player = forPlayer;
            Ends.Clear();
            Derivatives.Clear();
            termNodes.Clear();
            earlierTerms.Clear();
            if (Matters(root))
            {
                Send(root, Graph.One);
            }

            bool makesHub = player == AnyPlayer;
            while (waiting.TryTake(out int node))
            {
                int adjoint = TakeAdjoint(node);
                bool isEnd = graph[node].Op == Op.Variable || (makesHub && node != root && game.IsHeavy(node));
                if (isEnd)
                {
                    Ends.Add(node);
                    Derivatives.Add(adjoint);
                }
                else if (!makesHub && game.IsHeavy(node) && game.Meet(node) is { } hub)
                {
                    SendThrough(hub, adjoint);
                }
                else
                {
                    SendToOperands(node, adjoint);
                }
            }
        }

        private int TakeAdjoint(int node)
        {
            terms.Clear();
            for (int link = lastTerm[node]; link > 0; link = earlierTerms[link - 1])
            {
                terms.Add(termNodes[link - 1]);
            }

            lastTerm[node] = 0;
            graph.Origin = graph[node].Origin;
            return graph.Sum(CollectionsMarshal.AsSpan(terms));
        }

        private void SendThrough(Hub hub, int adjoint)
        {
            foreach (int k in hub.Index.Of(player))
            {
                Send(hub.Ends[k], graph.Behind(adjoint, hub.Derivatives[k]));
            }

            foreach (int k in hub.Index.Shared)
            {
                if (Matters(hub.Ends[k]))
                {
                    Send(hub.Ends[k], graph.Behind(adjoint, hub.Derivatives[k]));
                }
            }
        }

        private void SendToOperands(int node, int adjoint)
        {
            int count = graph.Operands(node).Length;
            for (int k = 0; k < count; k++)
            {
                int operand = graph.Operands(node)[k];
                if (Matters(operand))
                {
                    Send(operand, Calculus.Chain(graph, node, k, adjoint));
                }
            }
        }

        private bool Matters(int node) =>
            player == AnyPlayer ? game.ownership.IsOwned(node) : game.ownership.MayDepend(node, player);

        private void Send(int node, int term)
        {
            waiting.Add(node);
            termNodes.Add(term);
            earlierTerms.Add(lastTerm[node]);
            lastTerm[node] = termNodes.Count;
        }
    }
}
