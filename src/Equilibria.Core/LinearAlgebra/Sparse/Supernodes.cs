namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// The shape of a pattern's LU factors under diagonal pivots. A supernode is a run of columns of L with the same rows,
/// stored as one dense panel, column by column. The same rows of U follow it, transposed, in a panel of the same shape.
/// </summary>
internal sealed class Supernodes
{
    /// <summary>
    /// Wide enough for the tile kernel to run at speed, and narrow enough that little work is left inside a panel.
    /// </summary>
    public const int Widest = 48;

    /// <summary>Entries of L that may be stored; with U and the zeros in panels, about 4 GB.</summary>
    private const long MostFill = 200_000_000;

    /// <summary>A panel may hold this fraction of zeros, or a few, for the sake of being wider.</summary>
    private const double ZeroFraction = 0.15;

    private const int FewZeros = 6;

    public Supernodes(SparsePattern pattern)
    {
        var graph = new Adjacency(pattern);
        var tree = new EliminationTree(graph, MinimumDegree.Of(graph));
        Vertices = tree.Vertices;
        if (tree.CountBelow(MostFill) is not { } below)
        {
            return;
        }

        Operations = 0;
        foreach (int count in below)
        {
            Operations += (double)count * count;
        }

        FirstColumns = Partition(tree.Parents, below);
        Owners = new int[pattern.Order];
        RowStarts = new int[Count + 1];
        PanelStarts = new int[Count + 1];
        for (int s = 0; s < Count; s++)
        {
            Owners.AsSpan(FirstColumns[s], Width(s)).Fill(s);
            int height = Width(s) + below[FirstColumns[s + 1] - 1];
            RowStarts[s + 1] = RowStarts[s] + height;
            PanelStarts[s + 1] = PanelStarts[s] + 2 * height * Width(s);
        }

        Rows = ListRows(graph, tree);
        Places = PlaceEntries(pattern, tree.Columns);
    }

    /// <summary>
    /// The multiply-adds of a factorization; infinite if the factors would not fit, and then nothing else is set.
    /// </summary>
    public double Operations { get; } = double.PositiveInfinity;

    /// <summary>The row and column of the matrix that each column of the factors stands for.</summary>
    public int[] Vertices { get; }

    public int[] FirstColumns { get; } = [];

    /// <summary>The supernode of each column.</summary>
    public int[] Owners { get; } = [];

    /// <summary>Each supernode's rows, rising, its own columns first.</summary>
    public int[] Rows { get; } = [];

    public int[] RowStarts { get; } = [];

    public int[] PanelStarts { get; } = [];

    /// <summary>Where in the panels each entry of the pattern goes.</summary>
    public int[] Places { get; } = [];

    public int Count => FirstColumns.Length - 1;

    public int Width(int supernode) => FirstColumns[supernode + 1] - FirstColumns[supernode];

    public int Height(int supernode) => RowStarts[supernode + 1] - RowStarts[supernode];

    /// <summary>
    /// A column joins the one before it if it is that one's parent, and brings few rows that the panel lacks.
    /// </summary>
    private static int[] Partition(int[] parents, int[] below)
    {
        var firsts = new List<int> { 0 };
        long zeros = 0;
        for (int column = 1; column < parents.Length; column++)
        {
            int width = column - firsts[^1];
            zeros += (long)width * (below[column] + 1 - below[column - 1]);
            bool isFull = zeros <= FewZeros + ZeroFraction * width * below[column];
            if (parents[column - 1] != column || width == Widest || !isFull)
            {
                firsts.Add(column);
                zeros = 0;
            }
        }

        return [.. firsts, parents.Length];
    }

    private int[] ListRows(Adjacency graph, EliminationTree tree)
    {
        int[] rows = new int[RowStarts[^1]];
        int[] next = [.. RowStarts];
        for (int row = 0; row < Owners.Length; row++)
        {
            Cancellation.Poll();
            rows[next[Owners[row]]++] = row;
            foreach (int neighbour in graph.Of(Vertices[row]))
            {
                int column = tree.Columns[neighbour];
                while (column < row && rows[next[Owners[column]] - 1] != row)
                {
                    int supernode = Owners[column];
                    rows[next[supernode]++] = row;
                    column = tree.Parents[FirstColumns[supernode + 1] - 1];
                }
            }
        }

        return rows;
    }

    private int[] PlaceEntries(SparsePattern pattern, int[] columns)
    {
        int[] places = new int[pattern.Count];
        for (int vertex = 0; vertex < pattern.Order; vertex++)
        {
            for (int entry = pattern.Starts[vertex]; entry < pattern.Starts[vertex + 1]; entry++)
            {
                int row = columns[vertex];
                int column = columns[pattern.Columns[entry]];
                int pivot = Math.Min(row, column);
                int supernode = Owners[pivot];
                int line = pivot - FirstColumns[supernode] + (row > column ? 0 : Width(supernode));
                int depth =
                    Array.BinarySearch(Rows, RowStarts[supernode], Height(supernode), Math.Max(row, column))
                    - RowStarts[supernode];
                places[entry] = PanelStarts[supernode] + line * Height(supernode) + depth;
            }
        }

        return places;
    }
}
