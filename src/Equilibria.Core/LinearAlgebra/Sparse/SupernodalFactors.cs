using System.Runtime.CompilerServices;
using Equilibria.Runtime;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// A left-looking supernodal factorization A = L·D·U with diagonal pivots, in an order that the pattern fixes. Where
/// diag(g)·A is symmetric, that is factorized as L·D·Lᵀ, with half the work and memory.
/// </summary>
/// <remarks>
/// Such pivots exist whenever the matrix is monotone with a positive diagonal added; a symmetric one is then
/// quasi-definite (Vanderbei 1995). They can be small, so the caller regularizes the matrix and refines the solutions.
/// Each entry receives its updates in one order, so the thread count changes no bit.
/// </remarks>
internal sealed unsafe class SupernodalFactors(Supernodes shape, ComputePool pool) : IParallelWork
{
    /// <summary>Within a panel, this many columns at a time are updated by those before them.</summary>
    private const int Strip = 2 * Tile.Lines;

    /// <summary>The tile kernel reads whole tiles, so there is room for one past the end.</summary>
    private readonly double[] lower = new double[shape.Storage + Tile.Width];
    private readonly double[] pivots = new double[shape.Pivots.Length];

    private readonly double[] inversePivots = new double[shape.Pivots.Length];
    private readonly double[] permuted = new double[shape.Pivots.Length];
    private readonly double[] dense = new double[shape.GreatestHeight];
    private readonly ThreadMemory?[] memories = new ThreadMemory[pool.Threads];

    /// <summary>For each supernode, the number of the last factorization that has finished it.</summary>
    private readonly int[] finishedIn = new int[shape.All.Length];

    /// <summary>The rows of U; the same array as L where the matrix is symmetric.</summary>
    private double[] upper = [];
    private double[] entries = [];
    private double[]? symmetrizer;
    private double leastPivot;
    private CancellationToken cancellation;
    private int factorizations;
    private int claimedTasks;

    public Supernodes Shape => shape;

    /// <summary>How many pivots of A are negative.</summary>
    public int NegativePivots => Indices.Where(pivots.Length, k => pivots[k] * RowFactor(k) < 0).Length;

    /// <param name="values">The entries of A.</param>
    /// <param name="rowFactors">The factors g that make A symmetric; null if there are none. They are kept.</param>
    /// <param name="least">A pivot of A that is nearer to zero than this is replaced by it.</param>
    public void Factorize(double[] values, double[]? rowFactors, double least)
    {
        (entries, symmetrizer, leastPivot) = (values, rowFactors, least);
        bool hasOwnUpper = upper.Length > 0 && upper != lower;
        upper =
            rowFactors is not null ? lower
            : hasOwnUpper ? upper
            : new double[lower.Length];
        _ = (shape.UpperEntries, rowFactors is null ? shape.LowerEntries : null);
        cancellation = Cancellation.Current;
        factorizations++;
        claimedTasks = 0;
        if (pool.Threads > 1 && shape.Schedule.IsWorthThreads)
        {
            pool.Run(this, pool.Threads);
        }
        else
        {
            FactorizeRange(0, shape.All.Length, worker: 0);
        }
    }

    /// <summary>Overwrites a right side with the solution. The rows that take no part stay as they are.</summary>
    public void Solve(Span<double> x)
    {
        int[] rowOf = shape.Pivots;
        double[]? g = symmetrizer;
        for (int k = 0; k < rowOf.Length; k++)
        {
            permuted[k] = g is null ? x[rowOf[k]] : x[rowOf[k]] * g[rowOf[k]];
        }

        Forward();
        Kernels.Multiply(permuted, inversePivots, permuted);
        Backward();
        for (int k = 0; k < rowOf.Length; k++)
        {
            x[rowOf[k]] = permuted[k];
        }
    }

    /// <summary>Tasks are claimed in order, so whatever a thread waits for is being worked on.</summary>
    void IParallelWork.Run(int part, int worker)
    {
        var schedule = shape.Schedule;
        MemoryOf(worker);
        for (int task; (task = Interlocked.Increment(ref claimedTasks) - 1) < schedule.Firsts.Count; )
        {
            FactorizeRange(schedule.Firsts[task], schedule.Ends[task], worker);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Panel PanelOf(in Supernode node, double* factor, int* rows) =>
        new(factor + node.PanelStart, rows + node.RowStart, node.Height, node.Width);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double RowFactor(int column) => symmetrizer is null ? 1 : symmetrizer[shape.Pivots[column]];

    private ThreadMemory MemoryOf(int worker) =>
        memories[worker] ??= new(new int[pivots.Length], new double[Supernodes.Widest * Supernodes.Widest]);

    private void Forward()
    {
        fixed (
            double* factor = lower,
                y = permuted,
                scratch = dense
        )
        fixed (int* rows = shape.Rows)
        {
            foreach (ref readonly var node in shape.All.AsSpan())
            {
                PanelOf(node, factor, rows).Forward(y, scratch);
            }
        }
    }

    private void Backward()
    {
        var all = shape.All;
        fixed (
            double* factor = upper,
                y = permuted,
                scratch = dense
        )
        fixed (int* rows = shape.Rows)
        {
            for (int s = all.Length - 1; s >= 0; s--)
            {
                PanelOf(all[s], factor, rows).Backward(y, scratch);
            }
        }
    }

    private void FactorizeRange(int first, int end, int worker)
    {
        var memory = MemoryOf(worker);
        fixed (
            double* l = lower,
                u = upper,
                d = pivots,
                scratch = memory.Scratch
        )
        fixed (
            int* rows = shape.Rows,
                depths = memory.Depths
        )
        {
            var arrays = new Arrays(l, u, d, rows, depths, scratch);
            for (int s = first; s < end; s++)
            {
                cancellation.ThrowIfCancellationRequested();
                ref readonly var node = ref shape.All[s];
                Assemble(node, u, shape.UpperEntries);
                if (l != u)
                {
                    Assemble(node, l, shape.LowerEntries);
                }

                ApplyUpdates(s, arrays);
                Eliminate(node, arrays);
                Volatile.Write(ref finishedIn[s], factorizations);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Assemble(in Supernode node, double* factor, Supernodes.PlacedEntries placed)
    {
        double* values = factor + node.PanelStart;
        new Span<double>(values, node.Height * node.Width).Clear();
        for (int column = node.FirstColumn; column < node.FirstColumn + node.Width; column++, values += node.Height)
        {
            double g = RowFactor(column);
            foreach (var (entry, place) in placed.All.AsSpan(placed.Starts[column]..placed.Starts[column + 1]))
            {
                values[place] = g * entries[entry];
            }
        }
    }

    private void ApplyUpdates(int s, in Arrays arrays)
    {
        var all = shape.All;
        var target = PanelOf(all[s], arrays.Lower, arrays.Rows);
        for (int r = 0; r < target.Height; r++)
        {
            arrays.Depths[target.Rows[r]] = r;
        }

        foreach (var (source, from, to) in shape.Updates.AsSpan(shape.UpdateStarts[s]..shape.UpdateStarts[s + 1]))
        {
            if (Volatile.Read(ref finishedIn[source]) != factorizations)
            {
                WaitFor(source);
            }

            Update(all[s], all[source], from, to, arrays);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Update(in Supernode target, in Supernode source, int from, int to, in Arrays arrays)
    {
        // Once for L, and once more with the two factors exchanged unless they are the same.
        double* own = arrays.Lower;
        double* other = arrays.Upper;
        do
        {
            PanelOf(target, own, arrays.Rows)
                .Update(
                    PanelOf(source, own, arrays.Rows),
                    other + source.PanelStart,
                    arrays.Pivots + source.FirstColumn,
                    from,
                    to,
                    arrays.Depths,
                    arrays.Scratch
                );
            double* done = own;
            own = other;
            other = done;
        } while (own != arrays.Lower);
    }

    private void WaitFor(int source)
    {
        var spin = default(SpinWait);
        while (Volatile.Read(ref finishedIn[source]) != factorizations)
        {
            cancellation.ThrowIfCancellationRequested();
            spin.SpinOnce(sleep1Threshold: -1);
        }
    }

    /// <summary>Factorizes a panel that has received all of its updates.</summary>
    private void Eliminate(in Supernode node, in Arrays arrays)
    {
        var l = PanelOf(node, arrays.Lower, arrays.Rows);
        var u = PanelOf(node, arrays.Upper, arrays.Rows);
        double* d = arrays.Pivots + node.FirstColumn;
        for (int k = 0; k < node.Width; k++)
        {
            if (k > 0 && k % Strip == 0)
            {
                Update(node, node with { Width = k }, k, Math.Min(node.Width, k + Strip), arrays);
            }

            int count = node.Height - k;
            for (int earlier = k - k % Strip; earlier < k; earlier++)
            {
                Panel.SubtractScaled(u.Column(earlier)[k] * d[earlier], l.Column(earlier) + k, l.Column(k) + k, count);
                if (l.Values != u.Values)
                {
                    Panel.SubtractScaled(
                        l.Column(earlier)[k] * d[earlier],
                        u.Column(earlier) + k,
                        u.Column(k) + k,
                        count
                    );
                }
            }

            double least = leastPivot * RowFactor(node.FirstColumn + k);
            d[k] = Math.Abs(u.Column(k)[k]) < Math.Abs(least) ? least : u.Column(k)[k];
            double inverse = inversePivots[node.FirstColumn + k] = 1 / d[k];
            Panel.Scale(inverse, l.Column(k) + k + 1, count - 1);
            if (l.Values != u.Values)
            {
                Panel.Scale(inverse, u.Column(k) + k + 1, count - 1);
            }
        }
    }

    /// <summary>Each row's place in the panel that a thread is computing, and room for the tile kernel's factors.</summary>
    private sealed record ThreadMemory(int[] Depths, double[] Scratch);

    /// <summary>The pinned arrays.</summary>
    private readonly struct Arrays(
        double* lower,
        double* upper,
        double* pivots,
        int* rows,
        int* depths,
        double* scratch
    )
    {
        public readonly double* Lower = lower;
        public readonly double* Upper = upper;
        public readonly double* Pivots = pivots;
        public readonly int* Rows = rows;
        public readonly int* Depths = depths;
        public readonly double* Scratch = scratch;
    }
}
