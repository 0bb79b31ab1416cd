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

    private BorderedElimination(SparsePattern pattern, int[] pivots, List<int>[] later, double operations)
    {
        Pattern = pattern;
        Pivots = pivots;
        Operations = operations;
        (UpperStarts, UpperColumns) = Flatten(later);

        var earlier = Indices.Select(pattern.Order, _ => new List<int>());
        for (int step = 0; step < pivots.Length; step++)
        {
            later[step].ForEach(row => earlier[row].Add(step));
        }

        (LowerStarts, LowerSteps) = Flatten(earlier);
        Complement = ComplementPattern(earlier, later);
    }

    public SparsePattern Pattern { get; }

    /// <summary>The unknown that each step eliminates.</summary>
    public int[] Pivots { get; }

    public double Operations { get; }

    /// <summary>By step: the columns of U beside its pivot.</summary>
    public int[] UpperStarts { get; }

    public int[] UpperColumns { get; }

    /// <summary>By row: the steps that have an entry of L in it, rising.</summary>
    public int[] LowerStarts { get; }

    public int[] LowerSteps { get; }

    /// <summary>The Schur complement's pattern, numbered from the border's first unknown.</summary>
    public SparsePattern Complement { get; }

    /// <summary>The numbers that the factors of one matrix take: the pivots' inverses, then U, then L.</summary>
    public int Storage => Pivots.Length + UpperColumns.Length + LowerSteps.Length;

    /// <summary>Null if the factors would be too costly.</summary>
    public static BorderedElimination? Of(SparsePattern pattern, int leading)
    {
        var graph = Adjacency.OfLeading(pattern, pattern.Order);
        int[] pivots = leading == 0 ? [] : MinimumDegree.Of(Adjacency.OfLeading(pattern, leading));
        int[] stepOf = Indices.Select(pattern.Order, i => i);
        for (int step = 0; step < leading; step++)
        {
            stepOf[pivots[step]] = step;
        }

        // A step's later neighbours are its own, and those that earlier steps have handed on to it.
        var later = Indices.Select(leading, _ => new List<int>());
        var seenAt = new int[pattern.Order];
        double operations = 0;
        for (int step = 0; step < leading && operations <= MostOperations; step++)
        {
            Cancellation.Poll(step);
            later[step].AddRange(graph.Of(pivots[step]));
            later[step].RemoveAll(other => stepOf[other] <= step || !IsNew(other, step + 1));
            later[step].TrimExcess();
            operations += (double)later[step].Count * later[step].Count;

            int parent = leading;
            later[step].ForEach(other => parent = Math.Min(parent, stepOf[other]));
            if (parent < leading)
            {
                later[parent].AddRange(later[step]);
            }
        }

        return operations <= MostOperations ? new(pattern, pivots, later, operations) : null;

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
        int leading = Pivots.Length;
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
}
