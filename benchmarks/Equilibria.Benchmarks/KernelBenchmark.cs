using System.Numerics;
using Equilibria.Games;
using Equilibria.Learning.Training;
using Equilibria.Numerics;
using static Equilibria.Benchmarks.Harness;

namespace Equilibria.Benchmarks;

/// <summary>
/// Each hot kernel on one thread, as a share of what bounds it: the rate of a plain read of as many bytes, or of fused
/// multiply-adds in registers.
/// </summary>
internal static unsafe class KernelBenchmark
{
    private const int Order = 1000;

    public static void Run()
    {
        var (one, random) = (new Team(1), new RandomSequence(1));
        double[] matrix = new double[Order * Order],
            x = new double[Order],
            y = new double[Order],
            zeros = new double[Order];
        random.FillNormal(matrix);
        random.FillNormal(x);
        Header("kernel", "rate", "bound", "share");

        var product = new SparseProduct(Order, Order, one, (i, j) => (float)matrix[i * Order + j]);
        double seconds = Best(200, () => product.Multiply(x, zeros, zeros, y));
        Reading("matrix game product, singles", product.BytesRead, seconds);

        var dense = new DenseMatrix(matrix, Order, Order, one);
        Reading("dense matrix times vector, doubles", 8L * matrix.Length, Best(200, () => dense.Multiply(x, y)));

        var store = new RowStore();
        int[] indices = [.. Enumerable.Range(0, 784)];
        float[] values = [.. x.Take(784).Select(value => (float)value)];
        for (int row = 0; row < 60_000; row++)
        {
            store.Add(indices, values);
        }

        Reading("SVM scores of dense rows", 4L * 784 * 60_000, Best(10, () =>
            {
                fixed (double* w = x)
                {
                    foreach (var row in store.Rows)
                    {
                        y[0] += row.Dot(w);
                    }
                }
            }));

        double peak = 24.0 * Vector<double>.Count * 1e6 / Best(20, () => y[0] = MultiplyAdds(1_000_000));
        var lu = new DenseLu(one);
        Computing("LU factorization, n = 1000", 2.0 / 3 * Math.Pow(Order, 3), Best(10, () =>
            {
                matrix.CopyTo(lu.Reset(Order));
                lu.Factorize();
            }));

        // The central rational function is ten multiply-adds, one more to scale, and four other operations.
        Computing("normal draws", 26.0 * Order, Best(2000, () => random.FillNormal(y)));

        void Computing(string name, double operations, double time) =>
            Row(
                name,
                $"{operations / time / 1e9:F1} GFLOP/s",
                $"{peak / 1e9:F1} GFLOP/s",
                $"{100 * operations / time / peak:F0}%"
            );
    }

    private static void Reading(string name, long bytes, double seconds)
    {
        double[] plain = Kernels.Filled((int)(bytes / 8), 1);
        double bound = bytes / Best(bytes > 1 << 26 ? 10 : 200, () => Kernels.Dot(plain, plain));
        Row(
            $"{name}, {bytes / 1e6:F0} MB",
            $"{bytes / seconds / 1e9:F1} GB/s",
            $"{bound / 1e9:F1} GB/s",
            $"{100 * bytes / seconds / bound:F0}%"
        );
    }

    private static double Best(int runs, Action action) => Enumerable.Range(0, runs).Min(_ => Seconds(action));

    /// <summary>Twelve independent chains, enough to hide the instruction's latency.</summary>
    private static double MultiplyAdds(int rounds)
    {
        Vector<double> f = new(0.5 + 1.0 / rounds),
            a = f,
            b = a + f,
            c = b + f,
            d = c + f,
            e = d + f,
            g = e + f,
            h = g + f,
            i = h + f,
            j = i + f,
            k = j + f,
            l = k + f,
            m = l + f;
        for (; rounds > 0; rounds--)
        {
            (a, b, c, d) = (
                Kernels.MultiplyAdd(a, f, f),
                Kernels.MultiplyAdd(b, f, f),
                Kernels.MultiplyAdd(c, f, f),
                Kernels.MultiplyAdd(d, f, f)
            );
            (e, g, h, i) = (
                Kernels.MultiplyAdd(e, f, f),
                Kernels.MultiplyAdd(g, f, f),
                Kernels.MultiplyAdd(h, f, f),
                Kernels.MultiplyAdd(i, f, f)
            );
            (j, k, l, m) = (
                Kernels.MultiplyAdd(j, f, f),
                Kernels.MultiplyAdd(k, f, f),
                Kernels.MultiplyAdd(l, f, f),
                Kernels.MultiplyAdd(m, f, f)
            );
        }

        return Vector.Sum(a + b + c + d + e + g + h + i + j + k + l + m);
    }
}
