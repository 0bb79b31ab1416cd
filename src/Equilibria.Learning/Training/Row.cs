using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Equilibria.Numerics;

namespace Equilibria.Learning.Training;

/// <summary>
/// One example's features, in memory that its <see cref="RowStore"/> keeps pinned. A dense row has no indices. Weights
/// are doubles, and features singles.
/// </summary>
internal readonly unsafe struct Row(float* values, int* indices, int count)
{
    public readonly float* Values = values;
    public readonly int* Indices = indices;
    public readonly int Count = count;

    public int Index(int k) => Indices is null ? k : Indices[k];

    public double Dot(double* w)
    {
        float* x = Values;
        int* at = Indices;
        nint k = 0,
            n = Count;
        double sum = 0;
        if (at is null)
        {
            nint width = Vector<double>.Count;
            Vector<double> a = default,
                b = default,
                c = default,
                d = default;
            for (; k + 4 * width <= n; k += 4 * width)
            {
                (a, b) = (
                    Kernels.MultiplyAdd(Widen(x + k), Vector.Load(w + k), a),
                    Kernels.MultiplyAdd(Widen(x + k + width), Vector.Load(w + k + width), b)
                );
                (c, d) = (
                    Kernels.MultiplyAdd(Widen(x + k + 2 * width), Vector.Load(w + k + 2 * width), c),
                    Kernels.MultiplyAdd(Widen(x + k + 3 * width), Vector.Load(w + k + 3 * width), d)
                );
            }

            for (; k + width <= n; k += width)
            {
                a = Kernels.MultiplyAdd(Widen(x + k), Vector.Load(w + k), a);
            }

            for (sum = Vector.Sum(a + b + (c + d)); k < n; k++)
            {
                sum += x[k] * w[k];
            }

            return sum;
        }

        double second = 0,
            third = 0,
            fourth = 0;
        for (; k + 4 <= n; k += 4)
        {
            (sum, second, third, fourth) = (
                sum + x[k] * w[at[k]],
                second + x[k + 1] * w[at[k + 1]],
                third + x[k + 2] * w[at[k + 2]],
                fourth + x[k + 3] * w[at[k + 3]]
            );
        }

        for (; k < n; k++)
        {
            sum += x[k] * w[at[k]];
        }

        return sum + second + (third + fourth);
    }

    /// <summary>w += factor·x.</summary>
    public void AddTo(double* w, double factor)
    {
        float* x = Values;
        int* at = Indices;
        nint k = 0,
            n = Count;
        if (at is not null)
        {
            for (; k < n; k++)
            {
                w[at[k]] += factor * x[k];
            }

            return;
        }

        for (var lanes = new Vector<double>(factor); k + Vector<double>.Count <= n; k += Vector<double>.Count)
        {
            Vector.Store(Kernels.MultiplyAdd(Widen(x + k), lanes, Vector.Load(w + k)), w + k);
        }

        for (; k < n; k++)
        {
            w[k] += factor * x[k];
        }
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

        byte* start = (byte*)Values;
        for (
            int offset = 0, bytes = Math.Min(Count * (Indices is null ? 4 : 8) + 63, 4096);
            offset < bytes;
            offset += 64
        )
        {
            Sse.Prefetch0(start + offset);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Widen(float* x) =>
        Avx.IsSupported && Vector<double>.Count == 4
            ? Avx.ConvertToVector256Double(Vector128.Load(x)).AsVector()
            : Vector.WidenLower(Vector.Load(x));
}
