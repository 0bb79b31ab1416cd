using System.Numerics;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// The inner kernel of a matrix product: four lines of three vectors, summed in registers. Those are twelve sums, which
/// leaves four of sixteen registers for operands.
/// </summary>
internal static unsafe class Tile
{
    public const int Lines = 4;
    private const int Vectors = 3;

    public static int Width => Vectors * Vector<double>.Count;

    /// <summary>sums[r·Width + j] = Σₖ factors[r, k]·vectors[k·stride + j], for k below the depth.</summary>
    public static void Multiply(Factors factors, double* vectors, nint stride, int depth, double* sums)
    {
        // The first line stands in for any that are missing.
        double* first = factors.Start;
        nint second = factors.Lines > 1 ? factors.LineStride : 0;
        nint third = factors.Lines > 2 ? 2 * factors.LineStride : 0;
        nint fourth = factors.Lines > 3 ? 3 * factors.LineStride : 0;
        nint along = factors.DepthStride;

        // The compiler keeps the sums in registers only if each is a variable of its own.
        Vector<double> a0 = default;
        Vector<double> a1 = default;
        Vector<double> a2 = default;
        Vector<double> b0 = default;
        Vector<double> b1 = default;
        Vector<double> b2 = default;
        Vector<double> c0 = default;
        Vector<double> c1 = default;
        Vector<double> c2 = default;
        Vector<double> d0 = default;
        Vector<double> d1 = default;
        Vector<double> d2 = default;
        for (; depth > 0; depth--, first += along, vectors += stride)
        {
            var line = (Vector<double>*)vectors;
            var factor = new Vector<double>(*first);
            a0 = Kernels.MultiplyAdd(factor, line[0], a0);
            a1 = Kernels.MultiplyAdd(factor, line[1], a1);
            a2 = Kernels.MultiplyAdd(factor, line[2], a2);
            factor = new Vector<double>(first[second]);
            b0 = Kernels.MultiplyAdd(factor, line[0], b0);
            b1 = Kernels.MultiplyAdd(factor, line[1], b1);
            b2 = Kernels.MultiplyAdd(factor, line[2], b2);
            factor = new Vector<double>(first[third]);
            c0 = Kernels.MultiplyAdd(factor, line[0], c0);
            c1 = Kernels.MultiplyAdd(factor, line[1], c1);
            c2 = Kernels.MultiplyAdd(factor, line[2], c2);
            factor = new Vector<double>(first[fourth]);
            d0 = Kernels.MultiplyAdd(factor, line[0], d0);
            d1 = Kernels.MultiplyAdd(factor, line[1], d1);
            d2 = Kernels.MultiplyAdd(factor, line[2], d2);
        }

        Store(a0, a1, a2, sums);
        Store(b0, b1, b2, sums + Width);
        Store(c0, c1, c2, sums + 2 * Width);
        Store(d0, d1, d2, sums + 3 * Width);
    }

    private static void Store(Vector<double> first, Vector<double> second, Vector<double> third, double* target)
    {
        var line = (Vector<double>*)target;
        line[0] = first;
        line[1] = second;
        line[2] = third;
    }

    /// <summary>Up to four lines of scalars. Entry (r, k) is at Start + r·LineStride + k·DepthStride.</summary>
    internal readonly struct Factors(double* start, int lines, nint lineStride, nint depthStride)
    {
        public double* Start => start;

        public int Lines => lines;

        public nint LineStride => lineStride;

        public nint DepthStride => depthStride;
    }
}
