using System.Numerics;
using Equilibria.Games;
using Equilibria.Learning.Training;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Each hot kernel on one thread, as a share of what bounds it: the rate of a plain read of as many bytes, or of fused
/// multiply-adds in registers.
/// </summary>
internal static unsafe class KernelBenchmark
{
    private const int Order = 1000;

    /// <summary>Independent chains of multiply-adds, enough to hide the instruction's latency.</summary>
    private const int Chains = 12;

    /// <summary>
    /// The central rational function is ten multiply-adds, one more to scale, and four other operations.
    /// </summary>
    private const int OperationsPerNormal = 26;

    public static void Run()
    {
        var one = new ComputePool(1);
        var random = new RandomSequence(1);
        double[] matrix = new double[Order * Order];
        double[] x = new double[Order];
        double[] y = new double[Order];
        double[] zeros = new double[Order];
        random.FillNormal(matrix);
        random.FillNormal(x);
        Header("kernel", "rate", "bound", "share");

        var product = new SparseProduct(Order, Order, one, (i, j) => (float)matrix[i * Order + j]);
        double seconds = Best(200, () => product.Multiply(x, zeros, zeros, y));
        Reading("matrix game product, singles", product.BytesRead, seconds);

        var dense = new DenseMatrix(matrix, Order, Order, one);
        seconds = Best(200, () => dense.Multiply(x, y));
        Reading("dense matrix times vector, doubles", sizeof(double) * matrix.Length, seconds);
        SvmScores(x);

        const int Rounds = 1_000_000;
        double peak = 2.0 * Chains * Vector<double>.Count * Rounds / Best(20, () => y[0] = MultiplyAdds(Rounds));
        var lu = new DenseLu(one);
        seconds = Best(10, () =>
        {
            matrix.CopyTo(lu.Reset(Order));
            lu.Factorize();
        });
        Computing("LU factorization, n = 1000", 2.0 / 3 * Math.Pow(Order, 3) / seconds, peak);
        seconds = Best(2000, () => random.FillNormal(y));
        Computing("normal draws", OperationsPerNormal * Order / seconds, peak);
    }

    /// <summary>A table of Fashion-MNIST's shape.</summary>
    private static void SvmScores(double[] weights)
    {
        const int Rows = 60_000;
        const int Features = 784;
        var store = new RowStore();
        int[] indices = [.. Enumerable.Range(0, Features)];
        float[] values = [.. weights.Take(Features).Select(value => (float)value)];
        for (int row = 0; row < Rows; row++)
        {
            store.Add(indices, values);
        }

        double seconds = Best(10, () => TotalScore(store, weights));
        Reading("SVM scores of dense rows", (long)sizeof(float) * Features * Rows, seconds);
    }

    private static double TotalScore(RowStore store, double[] weights)
    {
        double total = 0;
        fixed (double* w = weights)
        {
            foreach (var row in store.Rows)
            {
                total += row.Dot(w);
            }
        }

        return total;
    }

    private static void Reading(string name, long bytes, double seconds)
    {
        double[] plain = Kernels.Filled((int)(bytes / sizeof(double)), 1);
        bool exceedsCache = bytes > 1 << 26;
        double bound = bytes / Best(exceedsCache ? 10 : 200, () => Kernels.Dot(plain, plain));
        double rate = bytes / seconds;
        Row(
            $"{name}, {bytes / 1e6:F0} MB",
            $"{rate / 1e9:F1} GB/s",
            $"{bound / 1e9:F1} GB/s",
            $"{100 * rate / bound:F0}%"
        );
    }

    private static void Computing(string name, double rate, double peak) =>
        Row(name, $"{rate / 1e9:F1} GFLOP/s", $"{peak / 1e9:F1} GFLOP/s", $"{100 * rate / peak:F0}%");

    /// <summary>The chains are separate variables so that each stays in a register.</summary>
    private static double MultiplyAdds(int rounds)
    {
        Vector<double> f = new(0.5 + 1.0 / rounds);
        Vector<double> a = f;
        Vector<double> b = a + f;
        Vector<double> c = b + f;
        Vector<double> d = c + f;
        Vector<double> e = d + f;
        Vector<double> g = e + f;
        Vector<double> h = g + f;
        Vector<double> i = h + f;
        Vector<double> j = i + f;
        Vector<double> k = j + f;
        Vector<double> l = k + f;
        Vector<double> m = l + f;
        for (; rounds > 0; rounds--)
        {
            a = Kernels.MultiplyAdd(a, f, f);
            b = Kernels.MultiplyAdd(b, f, f);
            c = Kernels.MultiplyAdd(c, f, f);
            d = Kernels.MultiplyAdd(d, f, f);
            e = Kernels.MultiplyAdd(e, f, f);
            g = Kernels.MultiplyAdd(g, f, f);
            h = Kernels.MultiplyAdd(h, f, f);
            i = Kernels.MultiplyAdd(i, f, f);
            j = Kernels.MultiplyAdd(j, f, f);
            k = Kernels.MultiplyAdd(k, f, f);
            l = Kernels.MultiplyAdd(l, f, f);
            m = Kernels.MultiplyAdd(m, f, f);
        }

        return Vector.Sum(a + b + c + d + e + g + h + i + j + k + l + m);
    }
}
