using System.Runtime.InteropServices;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// The shape of an LU factorization that stops at a border. The leading unknowns are eliminated on diagonal pivots, in
/// minimum degree order, and what is left on the border's rows and columns is the Schur complement.
/// </summary>
internal sealed class BorderedElimination
{
    /// <summary>Past this many multiply-adds for one matrix, dense panels do far better than lanes.</summary>
    private const double MostOperations = 2e8;

    private BorderedElimination(SparsePattern pattern, Ordering ordering, bool[]? isFixed, SparsePattern? complement)
    {
        var (leading, pivots, later, operations) = ordering;
        Pattern = pattern;
        Leading = leading;
        Pivots = pivots;
        Operations = operations;
        (UpperStarts, UpperColumns) = Flatten(later);
        var earlier = Indices.Select(pattern.Order, _ => new List<int>());
        for (int step = 0; step < pivots.Length; step++)
        {
            later[step].ForEach(row => earlier[row].Add(step));
        }

        (LowerStarts, LowerSteps) = Flatten(earlier);
        LowerColumns = Array.ConvertAll(LowerSteps, step => pivots[step]);
        UpperBorderStarts = Indices.Select(pivots.Length, step =>
            UpperStarts[step] + later[step].FindAll(column => column < leading).Count
        );
        Complement = complement ?? ComplementPattern(earlier, later);
        Fixed = Indices.Where(leading, i => isFixed?[i] == true);
        BorderRows = Indices.Where(pattern.Order - leading, i => isFixed?[leading + i] != true);
        (EntryStarts, Entries) = Flatten(
            Indices.Select(pattern.Order, row =>
                Enumerable
                    .Range(pattern.Starts[row], pattern.Starts[row + 1] - pattern.Starts[row])
                    .Where(k => isFixed?[pattern.Columns[k]] != true)
                    .ToList()
            )
        );

        ChainLengths = new int[pivots.Length];
        for (int step = pivots.Length - 1; step >= 0; step--)
        {
            bool continues =
                step + 1 < pivots.Length
                && later[step].Count == later[step + 1].Count + 1
                && later[step][0] == pivots[step + 1];
            ChainLengths[step] = continues ? 1 + ChainLengths[step + 1] : 1;
        }
    }

    public SparsePattern Pattern { get; }

    /// <summary>How many unknowns stand before the border.</summary>
    public int Leading { get; }

    /// <summary>The leading unknowns that take no part, and whose solution is zero.</summary>
    public int[] Fixed { get; }

    /// <summary>The border's unknowns that do take part, numbered from its first.</summary>
    public int[] BorderRows { get; }

    /// <summary>By row: the matrix's entries in the columns that take part.</summary>
    public int[] EntryStarts { get; }

    public int[] Entries { get; }

    /// <summary>
    /// By step: how many steps from it on form a supernode, in which each row of U is the next one's pivot and then its
    /// row.
    /// </summary>
    public int[] ChainLengths { get; }

    /// <summary>The unknown that each step eliminates.</summary>
    public int[] Pivots { get; }

    public double Operations { get; }

    /// <summary>By step: the columns of U beside its pivot, in the order of their own steps.</summary>
    public int[] UpperStarts { get; }

    public int[] UpperColumns { get; }

    /// <summary>By row: the steps that have an entry of L in it, rising.</summary>
    public int[] LowerStarts { get; }

    public int[] LowerSteps { get; }

    /// <summary>The pivots of those steps.</summary>
    public int[] LowerColumns { get; }

    /// <summary>By step: where the columns of the border begin among those of U.</summary>
    public int[] UpperBorderStarts { get; }

    /// <summary>The Schur complement's pattern, numbered from the border's first unknown.</summary>
    public SparsePattern Complement { get; }

    /// <summary>The numbers that the factors of one matrix take: the pivots' inverses, then U, then L.</summary>
    public int Storage => Pivots.Length + UpperColumns.Length + LowerSteps.Length;

    /// <summary>Null if the factors would be too costly.</summary>
    public static BorderedElimination? Of(SparsePattern pattern, int leading) =>
        Order(pattern, leading, isFixed: null) is { } ordering
            ? new(pattern, ordering, isFixed: null, complement: null)
            : null;

    /// <summary>
    /// The same matrices with some unknowns held at zero, and with the same pattern for the Schur complement.
    /// </summary>
    public BorderedElimination Without(bool[] isFixed) =>
        Order(Pattern, Leading, isFixed) is { } ordering ? new(Pattern, ordering, isFixed, Complement) : this;

    private static Ordering? Order(SparsePattern pattern, int leading, bool[]? isFixed)
    {
        var graph = Adjacency.OfLeading(pattern, pattern.Order);
        int[] kept = Indices.Where(leading, i => isFixed?[i] != true);
        int[] pivots =
            kept.Length == 0
                ? []
                : Array.ConvertAll(MinimumDegree.Of(new Adjacency(pattern, kept)), vertex => kept[vertex]);
        int[] stepOf = Indices.Select(pattern.Order, i => isFixed?[i] == true ? -1 : i);
        for (int step = 0; step < pivots.Length; step++)
        {
            stepOf[pivots[step]] = step;
        }

        // A step's later neighbours are its own, and those that earlier steps have handed on to it.
        var later = Indices.Select(pivots.Length, _ => new List<int>());
        var seenAt = new int[pattern.Order];
        double operations = 0;
        for (int step = 0; step < pivots.Length && operations <= MostOperations; step++)
        {
            Cancellation.Poll(step);
            var own = later[step];
            own.AddRange(graph.Of(pivots[step]));
            own.RemoveAll(other => stepOf[other] <= step || !IsNew(other, step + 1));
            own.TrimExcess();
            own.Sort((a, b) => stepOf[a] - stepOf[b]);
            operations += (double)own.Count * own.Count;
            if (own is [int parent, ..] && parent < leading)
            {
                later[stepOf[parent]].AddRange(own);
            }
        }

        return operations <= MostOperations ? new(leading, pivots, later, operations) : null;

        bool IsNew(int unknown, int mark)
        {
            bool isNew = seenAt[unknown] != mark;
            seenAt[unknown] = mark;
            return isNew;
        }
    }

    private static (int[] Starts, int[] Items) Flatten(List<int>[] lists)
    {
        var starts = new int[lists.Length + 1];
        var items = new List<int>();
        for (int k = 0; k < lists.Length; k++)
        {
            items.AddRange(lists[k]);
            starts[k + 1] = items.Count;
        }

        return (starts, [.. items]);
    }

    private SparsePattern ComplementPattern(List<int>[] earlier, List<int>[] later)
    {
        int leading = Leading;
        var complement = new SparseBuilder(Pattern.Order - leading);
        for (int row = leading; row < Pattern.Order; row++)
        {
            complement.BeginRow();
            AddBorder(Pattern.Columns.AsSpan(Pattern.Starts[row]..Pattern.Starts[row + 1]));
            earlier[row].ForEach(step => AddBorder(CollectionsMarshal.AsSpan(later[step])));
        }

        return complement.Finish().Pattern;

        void AddBorder(ReadOnlySpan<int> columns)
        {
            foreach (int column in columns)
            {
                if (column >= leading)
                {
                    complement.Add(column - leading, 0);
                }
            }
        }
    }

    private sealed record Ordering(int Leading, int[] Pivots, List<int>[] Later, double Operations);
}
