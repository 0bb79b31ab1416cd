using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// Vector arithmetic whose bits never depend on a span's alignment, because a resumed run must repeat an uninterrupted
/// one. Long vectors go to <see cref="TensorPrimitives"/> wherever that is faster. The <c>libraries</c> benchmark sets
/// each loop that is written here beside the library's.
/// </summary>
internal static class Kernels
{
    /// <summary>
    /// The length from which <see cref="TensorPrimitives"/> takes over. It is generic, so each of its kernels is
    /// compiled when first used, which costs a small solve more than all of its arithmetic. It is also slower on short
    /// vectors.
    /// </summary>
    public const int LibraryLength = 1 << 18;

    /// <summary>Whether the processor has fused multiply-add, which is slow to emulate.</summary>
    public static bool CanFuse => Fma.IsSupported || AdvSimd.Arm64.IsSupported;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, Vector<double> c) =>
        CanFuse ? Vector.FusedMultiplyAdd(a, b, c) : a * b + c;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, double c) =>
        MultiplyAdd(a, b, new Vector<double>(c));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> MultiplyAdd(Vector<float> a, Vector<float> b, Vector<float> c) =>
        CanFuse ? Vector.FusedMultiplyAdd(a, b, c) : a * b + c;

    /// <summary>A span's whole vectors, and the entries that are left after them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Vector<double>> Vectors(Span<double> x, out Span<double> rest)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        rest = x[(vectors.Length * Vector<double>.Count)..];
        return vectors;
    }

    /// <summary>⟨x, y⟩ over the length of x. Four running sums hide the latency of a multiply-add.</summary>
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        ref double left = ref MemoryMarshal.GetReference(x);
        ref double right = ref MemoryMarshal.GetReference(y[..x.Length]);
        nuint length = (nuint)x.Length;
        nuint width = (nuint)Vector<double>.Count;
        nuint i = 0;
        Vector<double> sum0 = default;
        Vector<double> sum1 = default;
        Vector<double> sum2 = default;
        Vector<double> sum3 = default;
        for (; i + 4 * width <= length; i += 4 * width)
        {
            sum0 = AddProducts(sum0, ref left, ref right, i);
            sum1 = AddProducts(sum1, ref left, ref right, i + width);
            sum2 = AddProducts(sum2, ref left, ref right, i + 2 * width);
            sum3 = AddProducts(sum3, ref left, ref right, i + 3 * width);
        }

        for (; i + width <= length; i += width)
        {
            sum0 = AddProducts(sum0, ref left, ref right, i);
        }

        double sum = Vector.Sum(sum0 + sum1 + (sum2 + sum3));
        for (; i < length; i++)
        {
            sum += Unsafe.Add(ref left, i) * Unsafe.Add(ref right, i);
        }

        return sum;
    }

    public static double Sum(ReadOnlySpan<double> x)
    {
        if (x.Length >= LibraryLength)
        {
            return TensorPrimitives.Sum(x);
        }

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
        if (x.Length >= LibraryLength)
        {
            return TensorPrimitives.Distance(x, y[..x.Length]);
        }

        double squares = 0;
        for (int i = 0; i < x.Length; i++)
        {
            squares += (x[i] - y[i]) * (x[i] - y[i]);
        }

        return Math.Sqrt(squares);
    }

    /// <summary>The largest absolute entry; NaN if there is one.</summary>
    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        // Without their signs, numbers are ordered as their bits are, with NaN above all.
        const long AllButSign = long.MaxValue;
        var vectors = MemoryMarshal.Cast<double, Vector<long>>(x);
        Vector<long> lanes = default;
        foreach (var vector in vectors)
        {
            lanes = Vector.Max(lanes, vector & new Vector<long>(AllButSign));
        }

        long largest = 0;
        for (int lane = 0; lane < Vector<long>.Count && vectors.Length > 0; lane++)
        {
            largest = Math.Max(largest, lanes[lane]);
        }

        for (int i = vectors.Length * Vector<long>.Count; i < x.Length; i++)
        {
            largest = Math.Max(largest, BitConverter.DoubleToInt64Bits(x[i]) & AllButSign);
        }

        return BitConverter.Int64BitsToDouble(largest);
    }

    public static bool AllFinite(ReadOnlySpan<double> x) => double.IsFinite(MaxAbs(x));

    /// <summary>y += a·x.</summary>
    public static void AddScaled(double a, ReadOnlySpan<double> x, Span<double> y)
    {
        if (x.Length >= LibraryLength)
        {
            TensorPrimitives.MultiplyAdd(x, a, y[..x.Length], y);
        }
        else
        {
            Combine(a, x, 1, y, y);
        }
    }

    /// <summary>result = x − y, over the length of x.</summary>
    public static void Subtract(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        if (x.Length >= LibraryLength)
        {
            TensorPrimitives.Subtract(x, y[..x.Length], result);
        }
        else
        {
            Combine(1, x, -1, y, result);
        }
    }

    /// <summary>result = x·y, entry by entry, over the length of x.</summary>
    public static void Multiply(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        if (x.Length >= LibraryLength)
        {
            TensorPrimitives.Multiply(x, y[..x.Length], result);
            return;
        }

        var first = MemoryMarshal.Cast<double, Vector<double>>(x);
        var second = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        var products = Vectors(result[..x.Length], out _);
        for (int k = 0; k < products.Length; k++)
        {
            products[k] = first[k] * second[k];
        }

        for (int i = products.Length * Vector<double>.Count; i < x.Length; i++)
        {
            result[i] = x[i] * y[i];
        }
    }

    /// <summary>x = a·x + b.</summary>
    public static void Scale(double a, Span<double> x, double b = 0)
    {
        var vectors = Vectors(x, out var rest);
        foreach (ref var vector in vectors)
        {
            vector = a * vector + new Vector<double>(b);
        }

        foreach (ref double entry in rest)
        {
            entry = a * entry + b;
        }
    }

    /// <summary>result = x + t·(y − x).</summary>
    public static void Blend(ReadOnlySpan<double> x, ReadOnlySpan<double> y, double t, Span<double> result)
    {
        if (x.Length >= LibraryLength)
        {
            TensorPrimitives.Lerp(x, y[..x.Length], t, result);
        }
        else
        {
            Combine(1 - t, x, t, y, result);
        }
    }

    /// <summary>result = a·x + b·y, over the length of x. The result may be either of them.</summary>
    public static void Combine(double a, ReadOnlySpan<double> x, double b, ReadOnlySpan<double> y, Span<double> result)
    {
        ref double first = ref MemoryMarshal.GetReference(x);
        ref double second = ref MemoryMarshal.GetReference(y[..x.Length]);
        ref double target = ref MemoryMarshal.GetReference(result[..x.Length]);
        Vector<double> firstWeight = new(a);
        Vector<double> secondWeight = new(b);
        nuint length = (nuint)x.Length;
        nuint width = (nuint)Vector<double>.Count;
        nuint i = 0;
        for (; i + width <= length; i += width)
        {
            var sum = firstWeight * Vector.LoadUnsafe(ref first, i) + secondWeight * Vector.LoadUnsafe(ref second, i);
            sum.StoreUnsafe(ref target, i);
        }

        for (; i < length; i++)
        {
            Unsafe.Add(ref target, i) = a * Unsafe.Add(ref first, i) + b * Unsafe.Add(ref second, i);
        }
    }

    public static void Clamp(Span<double> x, ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            var raised = Vector.Max(new Vector<double>(x[i..]), new Vector<double>(lower[i..]));
            Vector.Min(raised, new Vector<double>(upper[i..])).CopyTo(x[i..]);
        }

        for (; i < x.Length; i++)
        {
            x[i] = Clamp(x[i], lower[i], upper[i]);
        }
    }

    /// <summary>As <see cref="Math.Clamp(double, double, double)"/>, without its check of the bounds' order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Clamp(double value, double lower, double upper)
    {
        if (value < lower)
        {
            return lower;
        }

        return value > upper ? upper : value;
    }

    public static double[] Filled(int length, double value)
    {
        var array = new double[length];
        Scale(0, array, value);
        return array;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> AddProducts(Vector<double> sum, ref double left, ref double right, nuint at) =>
        MultiplyAdd(Vector.LoadUnsafe(ref left, at), Vector.LoadUnsafe(ref right, at), sum);
}
