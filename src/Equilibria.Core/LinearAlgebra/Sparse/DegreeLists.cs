namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Vertices in a doubly linked list for each degree, so that one of the least degree is always at hand.
/// </summary>
internal sealed class DegreeLists
{
    private const int None = -1;

    private readonly int[] heads;
    private readonly int[] next;
    private readonly int[] previous;
    private int least;

    public DegreeLists(int order)
    {
        heads = new int[order + 1];
        next = new int[order];
        previous = new int[order];
        Array.Fill(heads, None);
    }

    public void Add(int vertex, int degree)
    {
        next[vertex] = heads[degree];
        previous[vertex] = None;
        if (heads[degree] != None)
        {
            previous[heads[degree]] = vertex;
        }

        heads[degree] = vertex;
        least = Math.Min(least, degree);
    }

    public void Remove(int vertex, int degree)
    {
        if (next[vertex] != None)
        {
            previous[next[vertex]] = previous[vertex];
        }

        if (previous[vertex] == None)
        {
            heads[degree] = next[vertex];
        }
        else
        {
            next[previous[vertex]] = next[vertex];
        }
    }

    /// <summary>There must be a vertex left.</summary>
    public int TakeLeast()
    {
        while (heads[least] == None)
        {
            least++;
        }

        int vertex = heads[least];
        Remove(vertex, least);
        return vertex;
    }
}
