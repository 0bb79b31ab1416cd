namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// A run of columns of L with the same rows, which are stored as one dense panel, column by column. Its own columns are
/// its first rows.
/// </summary>
internal readonly record struct Supernode(int FirstColumn, int Width, int Height, int RowStart, int PanelStart);

/// <summary>A source's rows From..To are columns of a later supernode, which it therefore updates.</summary>
internal readonly record struct SupernodeUpdate(int Source, int From, int To);

/// <summary>An entry of the matrix, and its place in a panel.</summary>
internal readonly record struct PlacedEntry(int Entry, int Place);

/// <summary>
/// The symbolic factorization of a pattern under diagonal pivots (Ng and Peyton 1993). U has the shape of Lᵀ.
/// </summary>
internal sealed class Supernodes
{
    /// <summary>Wide enough for the tile kernel to run at speed, and narrow enough for a panel to stay in cache.</summary>
    public const int Widest = 48;

    /// <summary>Entries of L that may be stored; with U and the zeros in panels, about 4 GB.</summary>
    private const long MostFill = 200_000_000;

    /// <summary>A panel may hold this fraction of zeros, or a few, for the sake of being wider.</summary>
    private const double ZeroFraction = 0.15;
    private const int FewZeros = 2;

    private readonly SparsePattern pattern;

    /// <summary>The supernode of each column.</summary>
    private readonly int[] owners = [];

    /// <param name="pattern">The pattern.</param>
    /// <param name="kept">The rows and columns that take part.</param>
    public Supernodes(SparsePattern pattern, int[] kept)
    {
        this.pattern = pattern;
        var graph = new Adjacency(pattern, kept);
        var tree = new EliminationTree(graph, MinimumDegree.Of(graph));
        Pivots = Indices.Select(kept.Length, column => kept[tree.Vertices[column]]);
        if (tree.CountBelow(MostFill) is not { } below)
        {
            return;
        }

        Operations = 0;
        foreach (int count in below)
        {
            Operations += (double)count * count;
            Fill += count;
        }

        All = Partition(tree.Parents, below);
        owners = new int[kept.Length];
        for (int s = 0; s < All.Length; s++)
        {
            owners.AsSpan(All[s].FirstColumn, All[s].Width).Fill(s);
            GreatestHeight = Math.Max(GreatestHeight, All[s].Height);
        }

        Storage = All is [.., var last] ? last.PanelStart + last.Height * last.Width : 0;
        Rows = ListRows(graph, tree);
        (UpdateStarts, Updates) = ListUpdates();
    }

    /// <summary>
    /// The multiply-adds of an LU factorization; infinite if the factors would not fit, and then nothing else is set.
    /// </summary>
    public double Operations { get; } = double.PositiveInfinity;

    /// <summary>The entries of L below its diagonal.</summary>
    public long Fill { get; }

    /// <summary>The row and column of the matrix that each column of the factors stands for.</summary>
    public int[] Pivots { get; }

    /// <summary>Every supernode comes after those that update it.</summary>
    public Supernode[] All { get; } = [];

    public int GreatestHeight { get; }

    /// <summary>The numbers in all panels of L.</summary>
    public int Storage { get; }

    /// <summary>Each supernode's rows, rising.</summary>
    public int[] Rows { get; } = [];

    /// <summary>The updates of supernode s stand from UpdateStarts[s] up to UpdateStarts[s + 1].</summary>
    public SupernodeUpdate[] Updates { get; } = [];

    public int[] UpdateStarts { get; } = [];

    /// <summary>The matrix's entries in the rows of U, with the diagonal.</summary>
    public PlacedEntries UpperEntries => field ??= Place(pattern.Starts, pattern.Columns, entries: null);

    /// <summary>The matrix's entries in the columns of L, with the diagonal.</summary>
    public PlacedEntries LowerEntries =>
        field ??= Place(pattern.ByColumn.Starts, pattern.ByColumn.Rows, pattern.ByColumn.Entries);

    public FactorizationSchedule Schedule => field ??= new(this);

    /// <summary>In the elimination tree; <see cref="EliminationTree.None"/> for a root.</summary>
    public int ParentOf(int s) =>
        All[s].Height > All[s].Width ? owners[Rows[All[s].RowStart + All[s].Width]] : EliminationTree.None;

    /// <summary>A column joins the one before it if it is that one's parent, and brings few rows that the panel lacks.</summary>
    private static Supernode[] Partition(int[] parents, int[] below)
    {
        var all = new Supernode[parents.Length];
        int count = 0;
        var open = default(Supernode);
        long zeros = 0;
        for (int column = 1; column <= parents.Length; column++)
        {
            int width = column - open.FirstColumn;
            if (parents[column - 1] == column && width < Widest)
            {
                zeros += (long)width * (below[column] + 1 - below[column - 1]);
                if (zeros <= FewZeros + ZeroFraction * width * below[column])
                {
                    continue;
                }
            }

            int height = width + below[column - 1];
            all[count++] = open with { Width = width, Height = height };
            open = new(column, 0, 0, open.RowStart + height, open.PanelStart + height * width);
            zeros = 0;
        }

        return all[..count];
    }

    private int[] ListRows(Adjacency graph, EliminationTree tree)
    {
        int[] rows = new int[All is [.., var last] ? last.RowStart + last.Height : 0];
        int[] next = Indices.Select(All.Length, s => All[s].RowStart);
        int[] parents = Indices.Select(All.Length, s => tree.Parents[All[s].FirstColumn + All[s].Width - 1]);
        int[] lastRows = new int[All.Length];
        for (int row = 0; row < owners.Length; row++)
        {
            Cancellation.Poll(row);
            rows[next[owners[row]]++] = row;
            lastRows[owners[row]] = row;
            foreach (int neighbour in graph.Of(tree.Vertices[row]))
            {
                for (
                    int column = tree.Columns[neighbour];
                    column < row && lastRows[owners[column]] != row;
                    column = parents[owners[column]]
                )
                {
                    rows[next[owners[column]]++] = row;
                    lastRows[owners[column]] = row;
                }
            }
        }

        return rows;
    }

    /// <summary>A counting sort by target, in two passes. The sources of each target are rising.</summary>
    private (int[] Starts, SupernodeUpdate[] Updates) ListUpdates()
    {
        int[] starts = new int[All.Length + 2];
        Visit(null);
        for (int s = 2; s < starts.Length; s++)
        {
            starts[s] += starts[s - 1];
        }

        var updates = new SupernodeUpdate[starts[^1]];
        Visit(updates);
        return (starts, updates);

        void Visit(SupernodeUpdate[]? listed)
        {
            for (int source = 0; source < All.Length; source++)
            {
                var rows = Rows.AsSpan(All[source].RowStart, All[source].Height);
                for (int from = All[source].Width, to = from; from < rows.Length; from = to)
                {
                    int target = owners[rows[from]];
                    int end = All[target].FirstColumn + All[target].Width;
                    while (to < rows.Length && rows[to] < end)
                    {
                        to++;
                    }

                    if (listed is null)
                    {
                        starts[target + 2]++;
                    }
                    else
                    {
                        listed[starts[target + 1]++] = new(source, from, to);
                    }
                }
            }
        }
    }

    /// <summary>Places the entries of each pivot's row, or of its column, that no earlier pivot has taken.</summary>
    private PlacedEntries Place(int[] starts, int[] others, int[]? entries)
    {
        int[] columnOf = new int[pattern.Order];
        Array.Fill(columnOf, -1);
        for (int column = 0; column < Pivots.Length; column++)
        {
            columnOf[Pivots[column]] = column;
        }

        int[] depths = new int[Pivots.Length];
        int[] placedStarts = new int[Pivots.Length + 1];
        var placed = new PlacedEntry[pattern.IsSymmetric ? (pattern.Count + pattern.Order) / 2 : pattern.Count];
        int count = 0;
        foreach (var node in All)
        {
            for (int depth = 0; depth < node.Height; depth++)
            {
                depths[Rows[node.RowStart + depth]] = depth;
            }

            for (int column = node.FirstColumn; column < node.FirstColumn + node.Width; column++)
            {
                for (int k = starts[Pivots[column]]; k < starts[Pivots[column] + 1]; k++)
                {
                    int other = columnOf[others[k]];
                    if (other >= column)
                    {
                        placed[count++] = new(entries is null ? k : entries[k], depths[other]);
                    }
                }

                placedStarts[column + 1] = count;
            }
        }

        return new(placedStarts, placed);
    }

    /// <summary>Those of column k stand from Starts[k] up to Starts[k + 1], with their places within that column.</summary>
    internal sealed record PlacedEntries(int[] Starts, PlacedEntry[] All);
}
