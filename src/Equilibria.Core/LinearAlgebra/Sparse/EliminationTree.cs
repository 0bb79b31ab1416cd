namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// The tree in which a column's parent is the first later column that eliminating it changes. Columns are renumbered so
/// that every subtree is a run that ends in its root, which changes no fill.
/// </summary>
internal sealed class EliminationTree
{
    public const int None = -1;

    private readonly Adjacency graph;

    public EliminationTree(Adjacency graph, int[] order)
    {
        this.graph = graph;
        int[] parents = FindParents(graph, order, Inverse(order));
        int[] renumbered = Postorder(parents);
        Vertices = new int[order.Length];
        Parents = new int[order.Length];
        for (int k = 0; k < order.Length; k++)
        {
            Vertices[renumbered[k]] = order[k];
            Parents[renumbered[k]] = parents[k] == None ? None : renumbered[parents[k]];
        }

        Columns = Inverse(Vertices);
    }

    /// <summary>The vertex that each column eliminates.</summary>
    public int[] Vertices { get; }

    /// <summary>The column of each vertex.</summary>
    public int[] Columns { get; }

    public int[] Parents { get; }

    /// <summary>
    /// The entries below the diagonal in each column of L, or null if there are more than the most in all.
    /// </summary>
    public int[]? CountBelow(long most)
    {
        int[] counts = new int[Vertices.Length];
        int[] lastRow = new int[Vertices.Length];
        long total = 0;
        for (int row = 0; row < counts.Length && total <= most; row++)
        {
            Cancellation.Poll();
            lastRow[row] = row;

            // A row of L is the union of the paths from the row's own entries up to its diagonal.
            foreach (int neighbour in graph.Of(Vertices[row]))
            {
                for (int column = Columns[neighbour]; column < row && lastRow[column] != row; column = Parents[column])
                {
                    lastRow[column] = row;
                    counts[column]++;
                    total++;
                }
            }
        }

        return total <= most ? counts : null;
    }

    private static int[] Inverse(int[] permutation)
    {
        int[] inverse = new int[permutation.Length];
        for (int k = 0; k < permutation.Length; k++)
        {
            inverse[permutation[k]] = k;
        }

        return inverse;
    }

    /// <summary>
    /// Liu's method: each column adopts the roots of its earlier neighbours, and the paths to them are cut short.
    /// </summary>
    private static int[] FindParents(Adjacency graph, int[] order, int[] positions)
    {
        int[] parents = new int[order.Length];
        int[] ancestors = new int[order.Length];
        for (int column = 0; column < order.Length; column++)
        {
            parents[column] = None;
            ancestors[column] = None;
            foreach (int neighbour in graph.Of(order[column]))
            {
                int node = positions[neighbour];
                while (node != None && node < column)
                {
                    int above = ancestors[node];
                    ancestors[node] = column;
                    if (above == None)
                    {
                        parents[node] = column;
                    }

                    node = above;
                }
            }
        }

        return parents;
    }

    /// <summary>
    /// Each node's place. Parents come after their children, so sizes add up forwards, and places are handed out
    /// backwards.
    /// </summary>
    private static int[] Postorder(int[] parents)
    {
        int n = parents.Length;
        int[] sizes = new int[n];
        int[] places = new int[n];
        int[] lastFree = new int[n + 1];
        for (int node = 0; node < n; node++)
        {
            sizes[node]++;
            if (parents[node] != None)
            {
                sizes[parents[node]] += sizes[node];
            }
        }

        lastFree[n] = n - 1;
        for (int node = n - 1; node >= 0; node--)
        {
            int parent = parents[node] == None ? n : parents[node];
            places[node] = lastFree[parent];
            lastFree[parent] -= sizes[node];
            lastFree[node] = places[node] - 1;
        }

        return places;
    }
}
