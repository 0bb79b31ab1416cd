using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// One example's features, in memory that its <see cref="RowStore"/> keeps pinned. A dense row has no indices. Weights
/// are doubles and features singles, a mix for which the tensor library has no kernel.
/// </summary>
internal readonly unsafe struct Row(float* values, int* indices, int count)
{
    /// <summary>Within a page, the processor goes on by itself once it sees the row read in order.</summary>
    private const int MostPrefetchedBytes = 4096;

    public readonly float* Values = values;
    public readonly int* Indices = indices;
    public readonly int Count = count;

    public bool IsDense => Indices is null;

    public Span<float> AsSpan() => new(Values, Count);

    public int Index(int k) => IsDense ? k : Indices[k];

    /// <summary>Where a feature is among the values; negative if it is not there.</summary>
    public int Find(int feature)
    {
        if (IsDense)
        {
            return feature < Count ? feature : -1;
        }

        return new ReadOnlySpan<int>(Indices, Count).BinarySearch(feature);
    }

    public double Dot(double* w) => IsDense ? DenseDot(Values, w, Count) : SparseDot(Values, Indices, w, Count);

    /// <summary>w += factor·x.</summary>
    public void AddTo(double* w, double factor)
    {
        float* x = Values;
        int* at = Indices;
        nint k = 0;
        nint length = Count;
        if (!IsDense)
        {
            for (; k < length; k++)
            {
                w[at[k]] += factor * x[k];
            }

            return;
        }

        var factors = new Vector<double>(factor);
        for (; k + Vector<double>.Count <= length; k += Vector<double>.Count)
        {
            Vector.Store(Kernels.MultiplyAdd(Widen(x + k), factors, Vector.Load(w + k)), w + k);
        }

        for (; k < length; k++)
        {
            w[k] += factor * x[k];
        }
    }

    public int Hash()
    {
        HashCode hash = default;
        hash.AddBytes(new(Values, Count * sizeof(float)));
        hash.AddBytes(new(Indices, IsDense ? 0 : Count * sizeof(int)));
        return hash.ToHashCode();
    }

    public double SquaredNorm()
    {
        Vector<double> lanes = default;
        int k = 0;
        for (; k + Vector<double>.Count <= Count; k += Vector<double>.Count)
        {
            lanes = Kernels.MultiplyAdd(Widen(Values + k), Widen(Values + k), lanes);
        }

        double sum = Vector.Sum(lanes);
        for (; k < Count; k++)
        {
            sum += (double)Values[k] * Values[k];
        }

        return sum;
    }

    /// <summary>Rows are visited in random order, which the processor cannot foresee.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch()
    {
        if (!Sse.IsSupported)
        {
            return;
        }

        int entryBytes = IsDense ? sizeof(float) : sizeof(float) + sizeof(int);
        int bytes = Math.Min(Count * entryBytes + Sizes.CacheLineBytes - 1, MostPrefetchedBytes);
        for (int offset = 0; offset < bytes; offset += Sizes.CacheLineBytes)
        {
            Sse.Prefetch0((byte*)Values + offset);
        }
    }

    /// <summary>Four running sums hide the latency of a multiply-add, here and in the sparse product.</summary>
    private static double DenseDot(float* x, double* w, nint length)
    {
        nint width = Vector<double>.Count;
        nint k = 0;
        Vector<double> sum0 = default;
        Vector<double> sum1 = default;
        Vector<double> sum2 = default;
        Vector<double> sum3 = default;
        for (; k + 4 * width <= length; k += 4 * width)
        {
            sum0 = Kernels.MultiplyAdd(Widen(x + k), Vector.Load(w + k), sum0);
            sum1 = Kernels.MultiplyAdd(Widen(x + k + width), Vector.Load(w + k + width), sum1);
            sum2 = Kernels.MultiplyAdd(Widen(x + k + 2 * width), Vector.Load(w + k + 2 * width), sum2);
            sum3 = Kernels.MultiplyAdd(Widen(x + k + 3 * width), Vector.Load(w + k + 3 * width), sum3);
        }

        for (; k + width <= length; k += width)
        {
            sum0 = Kernels.MultiplyAdd(Widen(x + k), Vector.Load(w + k), sum0);
        }

        double sum = Vector.Sum(sum0 + sum1 + (sum2 + sum3));
        for (; k < length; k++)
        {
            sum += x[k] * w[k];
        }

        return sum;
    }

    private static double SparseDot(float* x, int* at, double* w, nint length)
    {
        double sum0 = 0;
        double sum1 = 0;
        double sum2 = 0;
        double sum3 = 0;
        nint k = 0;
        for (; k + 4 <= length; k += 4)
        {
            sum0 += x[k] * w[at[k]];
            sum1 += x[k + 1] * w[at[k + 1]];
            sum2 += x[k + 2] * w[at[k + 2]];
            sum3 += x[k + 3] * w[at[k + 3]];
        }

        for (; k < length; k++)
        {
            sum0 += x[k] * w[at[k]];
        }

        return sum0 + sum1 + (sum2 + sum3);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Widen(float* x) =>
        Avx.IsSupported && Vector<double>.Count == 4
            ? Avx.ConvertToVector256Double(Vector128.Load(x)).AsVector()
            : Vector.WidenLower(Vector.Load(x));
}
