namespace Equilibria.Modeling.Compilation;

/// <summary>Hands back nodes youngest first.</summary>
internal sealed class NodeQueue
{
    private readonly PriorityQueue<int, int> heap = new();

    public void Add(int node) => heap.Enqueue(node, -node);

    public bool TryTake(out int node) => heap.TryDequeue(out node, out _);
}
