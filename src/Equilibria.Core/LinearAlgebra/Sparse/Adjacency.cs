using System.Runtime.CompilerServices;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>The graph of A + Aᵀ, without loops. The neighbours of i stand from Starts[i] up to Starts[i + 1].</summary>
internal sealed class Adjacency
{
    private readonly int[] starts;
    private readonly int[] neighbours;

    /// <param name="pattern">The pattern of A.</param>
    /// <param name="kept">The rows and columns that are the graph's vertices, in its order.</param>
    public Adjacency(SparsePattern pattern, int[] kept)
    {
        int[] vertexOf = new int[pattern.Order];
        Array.Fill(vertexOf, -1);
        for (int vertex = 0; vertex < kept.Length; vertex++)
        {
            vertexOf[kept[vertex]] = vertex;
        }

        bool isSymmetric = pattern.IsSymmetric;
        int[] seenFrom = new int[kept.Length];
        int count = 0;
        neighbours = new int[(isSymmetric ? 1 : 2) * (pattern.Count - pattern.Order)];
        starts = new int[kept.Length + 1];
        for (int vertex = 0; vertex < kept.Length; vertex++)
        {
            seenFrom[vertex] = vertex + 1;
            count = AddNew(vertex, pattern.ColumnsOf(kept[vertex]), vertexOf, seenFrom, count);
            if (!isSymmetric)
            {
                count = AddNew(vertex, pattern.ByColumn.RowsOf(kept[vertex]), vertexOf, seenFrom, count);
            }

            starts[vertex + 1] = count;
        }
    }

    public int[] Starts => starts;

    public ReadOnlySpan<int> Neighbours => neighbours.AsSpan(0, starts[^1]);

    public int Order => starts.Length - 1;

    /// <summary>Of the first rows and columns.</summary>
    public static Adjacency OfLeading(SparsePattern pattern, int count) => new(pattern, Indices.Select(count, i => i));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Of(int vertex) => neighbours.AsSpan(starts[vertex], starts[vertex + 1] - starts[vertex]);

    private int AddNew(int vertex, ReadOnlySpan<int> candidates, int[] vertexOf, int[] seenFrom, int count)
    {
        foreach (int candidate in candidates)
        {
            int other = vertexOf[candidate];
            if (other >= 0 && seenFrom[other] != vertex + 1)
            {
                seenFrom[other] = vertex + 1;
                neighbours[count++] = other;
            }
        }

        return count;
    }
}
