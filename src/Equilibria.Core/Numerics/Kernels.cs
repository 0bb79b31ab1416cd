using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Equilibria.Numerics;

/// <summary>
/// Vector arithmetic. Sums are taken in an order that depends on the length alone, never on a span's alignment,
/// because a resumed run must repeat an uninterrupted one bit for bit. That is why the reductions are written out here,
/// while element-wise work goes to <see cref="TensorPrimitives"/>.
/// </summary>
internal static class Kernels
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, Vector<double> c) =>
        Fma.IsSupported || AdvSimd.Arm64.IsSupported ? Vector.FusedMultiplyAdd(a, b, c) : a * b + c;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> MultiplyAdd(Vector<double> a, Vector<double> b, double c) => MultiplyAdd(a, b, new Vector<double>(c));

    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        y = y[..x.Length];
        ref double a = ref MemoryMarshal.GetReference(x), b = ref MemoryMarshal.GetReference(y);
        nuint i = 0, n = (nuint)x.Length, w = (nuint)Vector<double>.Count;
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        for (; i + 4 * w <= n; i += 4 * w)
        {
            s0 = MultiplyAdd(Vector.LoadUnsafe(ref a, i), Vector.LoadUnsafe(ref b, i), s0);
            s1 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + w), Vector.LoadUnsafe(ref b, i + w), s1);
            s2 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + 2 * w), Vector.LoadUnsafe(ref b, i + 2 * w), s2);
            s3 = MultiplyAdd(Vector.LoadUnsafe(ref a, i + 3 * w), Vector.LoadUnsafe(ref b, i + 3 * w), s3);
        }
        for (; i + w <= n; i += w) s0 = MultiplyAdd(Vector.LoadUnsafe(ref a, i), Vector.LoadUnsafe(ref b, i), s0);
        double sum = Vector.Sum(s0 + s1 + (s2 + s3));
        for (; i < n; i++) sum += Unsafe.Add(ref a, i) * Unsafe.Add(ref b, i);
        return sum;
    }

    public static double Sum(ReadOnlySpan<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        Vector<double> lanes = default;
        foreach (var vector in vectors) lanes += vector;
        double sum = Vector.Sum(lanes);
        for (int i = vectors.Length * Vector<double>.Count; i < x.Length; i++) sum += x[i];
        return sum;
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    public static double Distance(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++) sum += (x[i] - y[i]) * (x[i] - y[i]);
        return Math.Sqrt(sum);
    }

    /// <summary>The largest absolute entry; NaN if there is one.</summary>
    public static double MaxAbs(ReadOnlySpan<double> x) => x.IsEmpty ? 0 : Math.Abs(TensorPrimitives.MaxMagnitude(x));

    public static bool AllFinite(ReadOnlySpan<double> x) => double.IsFinite(MaxAbs(x));

    /// <summary>y += a·x.</summary>
    public static void AddScaled(double a, ReadOnlySpan<double> x, Span<double> y) => TensorPrimitives.MultiplyAdd(x, a, y, y);

    /// <summary>x *= a.</summary>
    public static void Scale(double a, Span<double> x) => TensorPrimitives.Multiply(x, a, x);

    /// <summary>result = x + t·(y − x).</summary>
    public static void Blend(ReadOnlySpan<double> x, ReadOnlySpan<double> y, double t, Span<double> result) => TensorPrimitives.Lerp(x, y, t, result);

    public static void Subtract(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) => TensorPrimitives.Subtract(x, y, result);

    public static void Clamp(Span<double> x, ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        TensorPrimitives.Max(x, lower, x);
        TensorPrimitives.Min(x, upper, x);
    }

    public static double[] Filled(int length, double value)
    {
        var array = new double[length];
        Array.Fill(array, value);
        return array;
    }
}
