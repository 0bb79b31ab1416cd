using System.Runtime.InteropServices;

namespace Equilibria.Modeling;

/// <summary>Rebuilds expressions from the leaves up, with some of their nodes replaced.</summary>
internal static class Rewriter
{
    /// <summary>
    /// What stands in a node's place, or <see cref="Graph.None"/> to keep its operation. The image holds the new node
    /// for every node under it.
    /// </summary>
    public delegate int Replacement(int node, int[] image);

    /// <summary>In the same graph. What holds no replaced node stays as it is.</summary>
    public static int[] Apply(Graph graph, int[] roots, Replacement replace) => Apply(graph, graph, roots, replace);

    public static int[] Apply(Graph source, Graph target, int[] roots, Replacement replace)
    {
        var image = new int[source.Count];
        var operands = new List<int>();
        foreach (int node in source.Cone(roots))
        {
            Cancellation.Poll(node);
            target.Origin = source[node].Origin;
            image[node] = replace(node, image);
            if (image[node] != Graph.None)
            {
                continue;
            }

            operands.Clear();
            foreach (int operand in source.Operands(node))
            {
                operands.Add(image[operand]);
            }

            var rebuilt = CollectionsMarshal.AsSpan(operands);
            bool isUnchanged = source == target && rebuilt.SequenceEqual(source.Operands(node));
            image[node] = isUnchanged ? node : target.Like(source, node, rebuilt);
        }

        return Array.ConvertAll(roots, root => image[root]);
    }
}
