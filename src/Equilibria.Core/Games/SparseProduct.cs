using System.Numerics;
using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Games;

/// <summary>
/// A weighted sum of a matrix's rows, in single precision, that passes over the rows whose weight is zero: a mixed
/// strategy leaves about half of them out. Threads take different columns, so their number changes no bit.
/// </summary>
internal sealed unsafe class SparseProduct : IParallelWork
{
    /// <summary>Rows that share each pass over the sum.</summary>
    private const int FusedRows = 8;

    /// <summary>Rows are padded to, and split between threads at, this many columns: two cache lines.</summary>
    private const int ColumnGroup = 32;

    /// <summary>Less work than this, in all and for each thread, is not worth sharing.</summary>
    private const int LeastSharedCells = 200_000;

    private const int ColumnsPerThread = 256;

    /// <summary>The matrix is copied in bands of columns, so that a transposed source is read from cache.</summary>
    private const int CopiedBand = 64;

    /// <summary>A smaller weight would make subnormal products, which are slow.</summary>
    private const double LeastWeight = 1e-25;

    private readonly float[] entries;
    private readonly float[] sum;
    private readonly float[] weights;
    private readonly int[] chosen;
    private readonly int rows;
    private readonly int stride;
    private readonly int parts;
    private readonly ComputePool pool;
    private int count;

    public SparseProduct(int rows, int columns, ComputePool pool, Func<int, int, float> entry)
    {
        this.rows = rows;
        this.pool = pool;
        stride = Sizes.Pieces(columns, ColumnGroup) * ColumnGroup;
        parts =
            (long)rows * columns < LeastSharedCells
                ? 1
                : Math.Min(pool.Threads, Sizes.Pieces(columns, ColumnsPerThread));
        entries = Pinned(checked(rows * stride));
        sum = Pinned(stride);
        weights = new float[rows + FusedRows];
        chosen = new int[rows + FusedRows];
        float* target = Aligned(entries);
        for (int band = 0; band < columns; band += CopiedBand)
        {
            for (int i = 0; i < rows; i++)
            {
                for (int j = band; j < Math.Min(columns, band + CopiedBand); j++)
                {
                    target[(long)i * stride + j] = entry(i, j);
                }
            }
        }
    }

    /// <summary>The bytes of the matrix that the last product read.</summary>
    public long BytesRead => (long)sizeof(float) * count * stride;

    /// <summary>
    /// result = offset + Σ (point − anchor)ᵢ·rowᵢ. With an exact offset, the rounding error shrinks as the point nears
    /// the anchor.
    /// </summary>
    public void Multiply(double[] point, double[] anchor, double[] offset, double[] result)
    {
        count = 0;
        for (int i = 0; i < rows; i++)
        {
            // Every row is written down, and the next overwrites one that is not wanted. That spares a branch.
            double change = point[i] - anchor[i];
            chosen[count] = i;
            weights[count] = (float)change;
            count += Math.Abs(change) > LeastWeight ? 1 : 0;
        }

        for (; count % FusedRows != 0; count++)
        {
            chosen[count] = 0;
            weights[count] = 0;
        }

        pool.Run(this, parts);
        float* total = Aligned(sum);
        for (int j = 0; j < result.Length; j++)
        {
            result[j] = offset[j] + total[j];
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        // The calling thread claims the last part first, so each thread tends to keep its own columns in its own cache.
        int groups = stride / ColumnGroup;
        int first = groups * part / parts * ColumnGroup;
        int length = groups * (part + 1) / parts * ColumnGroup - first;
        float* matrix = Aligned(entries) + first;
        float* total = Aligned(sum) + first;
        new Span<float>(total, length).Clear();
        for (int k = 0; k < count; k += FusedRows)
        {
            WeightedRow a = Row(k);
            WeightedRow b = Row(k + 1);
            WeightedRow c = Row(k + 2);
            WeightedRow d = Row(k + 3);
            WeightedRow e = Row(k + 4);
            WeightedRow f = Row(k + 5);
            WeightedRow g = Row(k + 6);
            WeightedRow h = Row(k + 7);
            for (nint j = 0; j < length; j += Vector<float>.Count)
            {
                // Two chains of four hide the latency of a multiply-add.
                var left = d.AddTo(c.AddTo(b.AddTo(a.AddTo(Vector.Load(total + j), j), j), j), j);
                var right = h.AddTo(g.AddTo(f.AddTo(e.At(j), j), j), j);
                Vector.Store(left + right, total + j);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        WeightedRow Row(int k) => new(matrix + (long)chosen[k] * stride, new Vector<float>(weights[k]));
    }

    private static float[] Pinned(int length) =>
        GC.AllocateArray<float>(checked(length + Sizes.CacheLineBytes / sizeof(float)), pinned: true);

    private static float* Aligned(float[] pinned) => (float*)Sizes.AlignToCacheLine(Unsafe.AsPointer(ref pinned[0]));

    private readonly struct WeightedRow(float* row, Vector<float> weight)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector<float> At(nint column) => Vector.Load(row + column) * weight;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector<float> AddTo(Vector<float> sum, nint column) =>
            Kernels.MultiplyAdd(Vector.Load(row + column), weight, sum);
    }
}
