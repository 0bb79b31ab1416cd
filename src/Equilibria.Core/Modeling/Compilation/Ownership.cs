namespace Equilibria.Modeling.Compilation;

/// <summary>For each node, the lowest and the highest player whose variables it depends on.</summary>
internal sealed class Ownership
{
    private readonly int[] lowest;
    private readonly int[] highest;

    /// <summary>
    /// A variable past the end of <paramref name="owners"/>, or with the owner -1, counts as a constant.
    /// </summary>
    public Ownership(Graph graph, List<int> cone, int[] owners)
    {
        lowest = new int[graph.Count];
        highest = new int[graph.Count];
        foreach (int node in cone)
        {
            int low = int.MaxValue;
            int high = -1;
            int index = graph[node].A;
            if (graph[node].Op == Op.Variable && index < owners.Length && owners[index] >= 0)
            {
                low = owners[index];
                high = owners[index];
            }

            foreach (int operand in graph.Operands(node))
            {
                low = Math.Min(low, lowest[operand]);
                high = Math.Max(high, highest[operand]);
            }

            lowest[node] = low;
            highest[node] = high;
        }
    }

    public int Lowest(int node) => lowest[node];

    public bool IsOwned(int node) => highest[node] >= 0;

    public bool IsShared(int node) => lowest[node] < highest[node];

    public bool DependsOnOthers(int node, int player) => IsOwned(node) && (IsShared(node) || lowest[node] != player);

    /// <summary>Whether some player may move both nodes.</summary>
    public bool Overlap(int a, int b) => Math.Max(lowest[a], lowest[b]) <= Math.Min(highest[a], highest[b]);

    public bool MayDepend(int node, int player) => lowest[node] <= player && player <= highest[node];
}
