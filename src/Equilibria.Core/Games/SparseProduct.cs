using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using Equilibria.Numerics;

namespace Equilibria.Games;

/// <summary>
/// A weighted sum of a matrix's rows, in single precision, that passes over the rows whose weight is zero: a mixed
/// strategy leaves about half of them out. Eight rows are fused into each pass over the sum. Threads take different
/// columns, so their number changes no bit.
/// </summary>
internal sealed unsafe class SparseProduct : IParallelWork
{
    private const int Fused = 8;

    private readonly float[] entries,
        sum,
        weights;
    private readonly int[] chosen;
    private readonly int rows,
        stride,
        parts;
    private readonly Team team;
    private int count;

    public SparseProduct(int rows, int columns, Team team, Func<int, int, float> entry)
    {
        (this.rows, this.team, stride, parts) = (
            rows,
            team,
            (columns + 31) / 32 * 32,
            (long)rows * columns < 200_000 ? 1 : Math.Min(team.Threads, (columns + 255) / 256)
        );
        (entries, sum) = (
            GC.AllocateArray<float>(checked(rows * stride + 16), pinned: true),
            GC.AllocateArray<float>(stride + 16, pinned: true)
        );
        (weights, chosen) = (new float[rows + Fused], new int[rows + Fused]);
        float* target = Aligned(entries);
        for (int block = 0; block < columns; block += 64)
        {
            for (int i = 0; i < rows; i++)
            {
                for (int j = block; j < Math.Min(columns, block + 64); j++)
                {
                    target[(long)i * stride + j] = entry(i, j);
                }
            }
        }
    }

    /// <summary>The bytes of the matrix that the last product read.</summary>
    public long BytesRead => 4L * count * stride;

    /// <summary>
    /// result = offset + Σ (point − anchor)ᵢ·rowᵢ. With an exact offset, the rounding error shrinks as the point nears
    /// the anchor.
    /// </summary>
    public void Multiply(double[] point, double[] anchor, double[] offset, double[] result)
    {
        count = 0;
        for (int i = 0; i < rows; i++)
        {
            double change = point[i] - anchor[i];
            (chosen[count], weights[count]) = (i, (float)change);
            count += Math.Abs(change) > 1e-25 ? 1 : 0;
        }

        for (; count % Fused != 0; count++)
        {
            (chosen[count], weights[count]) = (0, 0);
        }

        team.Run(this, parts);
        float* total = Aligned(sum);
        for (int j = 0; j < result.Length; j++)
        {
            result[j] = offset[j] + total[j];
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        // The calling thread claims the last part first, so each thread tends to keep its own columns in its own cache.
        int first = stride / 32 * part / parts * 32,
            length = stride / 32 * (part + 1) / parts * 32 - first;
        float* matrix = Aligned(entries) + first,
            total = Aligned(sum) + first;
        new Span<float>(total, length).Clear();
        for (int k = 0; k < count; k += Fused)
        {
            float* a = Row(k),
                b = Row(k + 1),
                c = Row(k + 2),
                d = Row(k + 3),
                e = Row(k + 4),
                f = Row(k + 5),
                g = Row(k + 6),
                h = Row(k + 7);
            Vector<float> wa = new(weights[k]),
                wb = new(weights[k + 1]),
                wc = new(weights[k + 2]),
                wd = new(weights[k + 3]);
            Vector<float> we = new(weights[k + 4]),
                wf = new(weights[k + 5]),
                wg = new(weights[k + 6]),
                wh = new(weights[k + 7]);
            for (nint j = 0; j < length; j += Vector<float>.Count)
            {
                var left = Add(d + j, wd, Add(c + j, wc, Add(b + j, wb, Add(a + j, wa, Vector.Load(total + j)))));
                Vector.Store(left + Add(h + j, wh, Add(g + j, wg, Add(f + j, wf, Vector.Load(e + j) * we))), total + j);
            }
        }

        float* Row(int k) => matrix + (long)chosen[k] * stride;
    }

    private static float* Aligned(float[] pinned) => (float*)(((nint)Unsafe.AsPointer(ref pinned[0]) + 63) & ~63);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<float> Add(float* row, Vector<float> weight, Vector<float> sum) =>
        Fma.IsSupported || AdvSimd.Arm64.IsSupported
            ? Vector.FusedMultiplyAdd(Vector.Load(row), weight, sum)
            : Vector.Load(row) * weight + sum;
}
