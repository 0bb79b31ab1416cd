namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>The graph of A + Aᵀ, without loops. The neighbours of i stand from Starts[i] up to Starts[i + 1].</summary>
internal sealed class Adjacency
{
    public Adjacency(SparsePattern pattern)
    {
        int order = pattern.Order;
        var byColumn = pattern.ByColumn;
        int[] seenFrom = new int[order];
        var neighbours = new List<int>(pattern.Count - order);
        Starts = new int[order + 1];
        for (int i = 0; i < order; i++)
        {
            seenFrom[i] = i + 1;
            AddNew(i, pattern.Columns.AsSpan(pattern.Starts[i]..pattern.Starts[i + 1]));
            AddNew(i, byColumn.Rows.AsSpan(byColumn.Starts[i]..byColumn.Starts[i + 1]));
            Starts[i + 1] = neighbours.Count;
        }

        Neighbours = [.. neighbours];

        void AddNew(int vertex, ReadOnlySpan<int> candidates)
        {
            foreach (int other in candidates)
            {
                if (seenFrom[other] != vertex + 1)
                {
                    seenFrom[other] = vertex + 1;
                    neighbours.Add(other);
                }
            }
        }
    }

    public int[] Starts { get; }

    public int[] Neighbours { get; }

    public int Order => Starts.Length - 1;

    public ReadOnlySpan<int> Of(int vertex) => Neighbours.AsSpan(Starts[vertex]..Starts[vertex + 1]);
}
