using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Equilibria.Numerics;

/// <summary>
/// Vector arithmetic. Sums are taken in an order that depends on the length alone, never on a span's alignment, because
/// a resumed run must repeat an uninterrupted one bit for bit. So the reductions are written out here. So are the few
/// kernels that every solve needs: <see cref="TensorPrimitives"/> is generic, and would be compiled at each start of
/// the command.
/// </summary>
internal static class Kernels
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, Vector<double> c) =>
        Fma.IsSupported || AdvSimd.Arm64.IsSupported ? Vector.FusedMultiplyAdd(a, b, c) : a * b + c;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, double c) =>
        MultiplyAdd(a, b, new Vector<double>(c));

    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        y = y[..x.Length];
        ref double a = ref MemoryMarshal.GetReference(x),
            b = ref MemoryMarshal.GetReference(y);
        nuint i = 0,
            n = (nuint)x.Length,
            w = (nuint)Vector<double>.Count;
        Vector<double> s0 = default,
            s1 = default,
            s2 = default,
            s3 = default;
        for (; i + 4 * w <= n; i += 4 * w)
        {
            s0 = MultiplyAdd(Vector.LoadUnsafe(ref a, i), Vector.LoadUnsafe(ref b, i), s0);
            s1 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + w), Vector.LoadUnsafe(ref b, i + w), s1);
            s2 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + 2 * w), Vector.LoadUnsafe(ref b, i + 2 * w), s2);
            s3 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + 3 * w), Vector.LoadUnsafe(ref b, i + 3 * w), s3);
        }

        for (; i + w <= n; i += w)
        {
            s0 = MultiplyAdd(Vector.LoadUnsafe(ref a, i), Vector.LoadUnsafe(ref b, i), s0);
        }

        double sum = Vector.Sum(s0 + s1 + (s2 + s3));
        for (; i < n; i++)
        {
            sum += Unsafe.Add(ref a, i) * Unsafe.Add(ref b, i);
        }

        return sum;
    }

    public static double Sum(ReadOnlySpan<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        Vector<double> lanes = default;
        foreach (var vector in vectors)
        {
            lanes += vector;
        }

        double sum = Vector.Sum(lanes);
        for (int i = vectors.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum += x[i];
        }

        return sum;
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    public static double Distance(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            sum += (x[i] - y[i]) * (x[i] - y[i]);
        }

        return Math.Sqrt(sum);
    }

    /// <summary>The largest absolute entry; NaN if there is one.</summary>
    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        // Without their signs, numbers are ordered as their bits are, with NaN above all.
        var vectors = MemoryMarshal.Cast<double, Vector<long>>(x);
        Vector<long> lanes = default;
        foreach (var vector in vectors)
        {
            lanes = Vector.Max(lanes, vector & new Vector<long>(long.MaxValue));
        }

        long largest = 0;
        for (int i = 0; i < Vector<long>.Count && vectors.Length > 0; i++)
        {
            largest = Math.Max(largest, lanes[i]);
        }

        for (int i = vectors.Length * Vector<long>.Count; i < x.Length; i++)
        {
            largest = Math.Max(largest, BitConverter.DoubleToInt64Bits(x[i]) & long.MaxValue);
        }

        return BitConverter.Int64BitsToDouble(largest);
    }

    public static bool AllFinite(ReadOnlySpan<double> x) => double.IsFinite(MaxAbs(x));

    /// <summary>y += a·x.</summary>
    public static void AddScaled(double a, ReadOnlySpan<double> x, Span<double> y) => Combine(a, x, 1, y, y);

    /// <summary>x = a·x + b.</summary>
    public static void Scale(double a, Span<double> x, double b = 0)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        foreach (ref var vector in vectors)
        {
            vector = a * vector + new Vector<double>(b);
        }

        foreach (ref double rest in x[(vectors.Length * Vector<double>.Count)..])
        {
            rest = a * rest + b;
        }
    }

    /// <summary>result = x + t·(y − x).</summary>
    public static void Blend(ReadOnlySpan<double> x, ReadOnlySpan<double> y, double t, Span<double> result) =>
        Combine(1 - t, x, t, y, result);

    public static void Subtract(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) =>
        Combine(1, x, -1, y, result);

    /// <summary>result = a·x + b·y, over the length of x. The result may be either of them.</summary>
    public static void Combine(double a, ReadOnlySpan<double> x, double b, ReadOnlySpan<double> y, Span<double> result)
    {
        ref double first = ref MemoryMarshal.GetReference(x),
            second = ref MemoryMarshal.GetReference(y[..x.Length]),
            target = ref MemoryMarshal.GetReference(result[..x.Length]);
        Vector<double> p = new(a),
            q = new(b);
        nuint i = 0,
            n = (nuint)x.Length,
            w = (nuint)Vector<double>.Count;
        for (; i + w <= n; i += w)
        {
            (p * Vector.LoadUnsafe(ref first, i) + q * Vector.LoadUnsafe(ref second, i)).StoreUnsafe(ref target, i);
        }

        for (; i < n; i++)
        {
            Unsafe.Add(ref target, i) = a * Unsafe.Add(ref first, i) + b * Unsafe.Add(ref second, i);
        }
    }

    public static void Clamp(Span<double> x, ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        if (x.Length >= 256)
        {
            TensorPrimitives.Max(x, lower, x);
            TensorPrimitives.Min(x, upper, x);
            return;
        }

        for (int i = 0; i < x.Length; i++)
        {
            x[i] =
                x[i] < lower[i] ? lower[i]
                : x[i] > upper[i] ? upper[i]
                : x[i];
        }
    }

    public static double[] Filled(int length, double value)
    {
        var array = new double[length];
        Scale(0, array, value);
        return array;
    }
}
