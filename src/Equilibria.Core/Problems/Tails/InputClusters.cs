using Equilibria.Modeling;

namespace Equilibria.Problems.Tails;

/// <summary>Sorts some of a model's random inputs into clusters: two are linked if one mean depends on both.</summary>
internal sealed class InputClusters
{
    /// <summary>A forest over the sources, with one tree for each cluster.</summary>
    private readonly int[] parents;

    private readonly Dictionary<int, int> sourceUnder = [];
    private readonly Dictionary<int, int> clusterOfRoot = [];

    /// <param name="model">The model.</param>
    /// <param name="cone">The nodes under the means, operands first.</param>
    /// <param name="includes">Which laws' sources to sort.</param>
    public InputClusters(ModelData model, List<int> cone, Func<Distribution, bool> includes)
    {
        var graph = model.Graph;
        parents = Indices.Select(model.Sources.Length, source => source);
        var used = new bool[parents.Length];
        foreach (int node in cone)
        {
            if (graph[node] is { Op: Op.Draw, A: int source } && includes(model.Sources[source]))
            {
                used[source] = true;
                sourceUnder[node] = source;
            }

            foreach (int operand in graph.Operands(node))
            {
                if (sourceUnder.TryGetValue(operand, out int other) && !sourceUnder.TryAdd(node, other))
                {
                    parents[Root(other)] = Root(sourceUnder[node]);
                }
            }
        }

        var members = new List<List<int>>();
        foreach (int source in Indices.Where(used.Length, source => used[source]))
        {
            // Flat trees are never written to again, so threads may share them.
            parents[source] = Root(source);
            if (clusterOfRoot.TryAdd(parents[source], members.Count))
            {
                members.Add([]);
            }

            members[clusterOfRoot[parents[source]]].Add(source);
        }

        Clusters = members.ConvertAll(cluster => cluster.ToArray());
    }

    /// <summary>Each cluster's sources, in rising order.</summary>
    public List<int[]> Clusters { get; }

    /// <summary>The cluster that a node depends on, or −1.</summary>
    public int ClusterOf(int node) =>
        sourceUnder.TryGetValue(node, out int source) ? clusterOfRoot[parents[source]] : -1;

    /// <summary>A source's cluster and its position there, or −1 for both.</summary>
    public Place PlaceOf(int source) =>
        clusterOfRoot.TryGetValue(parents[source], out int cluster)
            ? new(cluster, Array.BinarySearch(Clusters[cluster], source))
            : new(-1, -1);

    private int Root(int source)
    {
        while (parents[source] != source)
        {
            parents[source] = parents[parents[source]];
            source = parents[source];
        }

        return source;
    }

    internal sealed record Place(int Cluster, int Input);
}
