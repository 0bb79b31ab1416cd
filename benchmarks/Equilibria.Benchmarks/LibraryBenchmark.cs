using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Sampling;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>Each kernel that is written by hand, beside the library routine that could take its place.</summary>
internal static class LibraryBenchmark
{
    /// <summary>A game's variables, a block of samples, and the variables of two large models.</summary>
    private static readonly int[] Lengths = [20, 256, 10_000, 100_000];

    /// <summary>Entries that one timing passes over, which is long enough for the clock.</summary>
    private const int EntriesPerTiming = 200_000;

    private static double sink;

    private delegate void Kernel(double[] x, double[] y);

    public static void Run()
    {
        Header([
            "kernel: the library's time / ours",
            .. Lengths.Select(length => $"{length:N0} entries"),
            "its first call, ms",
        ]);
        Compare("Dot", (x, y) => sink = Kernels.Dot(x, y), (x, y) => sink = TensorPrimitives.Dot<double>(x, y));
        Compare("Sum", (x, _) => sink = Kernels.Sum(x), (x, _) => sink = TensorPrimitives.Sum<double>(x));
        Compare(
            "MaxAbs",
            (x, _) => sink = Kernels.MaxAbs(x),
            (x, _) => sink = TensorPrimitives.MaxMagnitude<double>(x)
        );
        Compare("Scale", (_, y) => Kernels.Scale(1, y, 0), (_, y) => ScaleAndShift(y));
        Compare("Blend", (x, y) => Kernels.Blend(x, y, 0.5, y), (x, y) => TensorPrimitives.Lerp<double>(x, y, 0.5, y));
        Compare(
            "AddScaled",
            (x, y) => Kernels.AddScaled(1e-9, x, y),
            (x, y) => TensorPrimitives.MultiplyAdd<double>(x, 1e-9, y, y)
        );
        Compare(
            "Distance",
            (x, y) => sink = Kernels.Distance(x, y),
            (x, y) => sink = TensorPrimitives.Distance<double>(x, y)
        );
        Compare("Exp", (x, y) => Lanes.Exp(Copy(x, y)), (x, y) => TensorPrimitives.Exp<double>(Copy(x, y), y));
        Compare("normal quantiles", (x, y) => NormalQuantile.Apply(Copy(x, y), 0, 1), NormalQuantiles);
        Factorizations();
        GC.KeepAlive(sink);
    }

    private static void Compare(string name, Kernel ours, Kernel theirs)
    {
        double[] warm = Uniform(Lengths[0]);
        double firstCall = Seconds(() => theirs(warm, warm));
        var ratios = Lengths.Select(length => Time(theirs, length) / Time(ours, length));
        Row([name, .. ratios.Cast<object>(), 1e3 * firstCall]);
    }

    private static double Time(Kernel kernel, int length)
    {
        double[] x = Uniform(length);
        double[] y = Uniform(length);
        return Best(30, () =>
        {
            for (int done = 0; done < EntriesPerTiming; done += length)
            {
                kernel(x, y);
            }
        });
    }

    private static void Factorizations()
    {
        Header("LU factorization, order", "ours, ms", "MathNet's, ms", "ratio");
        foreach (int order in (int[])[20, 200, 1000])
        {
            double[] entries = Uniform(order * order);
            var lu = new DenseLu(new ComputePool(1));
            var matrix = Matrix<double>.Build.Dense(order, order, entries);
            double ours = Best(5, () =>
            {
                entries.CopyTo(lu.Reset(order));
                lu.Factorize();
            });
            double theirs = Best(5, () => matrix.LU());
            Row(order, 1e3 * ours, 1e3 * theirs, theirs / ours);
        }
    }

    private static double[] Uniform(int length)
    {
        var random = new Random(length);
        return [.. Enumerable.Range(0, length).Select(_ => random.NextDouble())];
    }

    private static double[] Copy(double[] source, double[] target)
    {
        source.CopyTo(target, 0);
        return target;
    }

    private static void ScaleAndShift(double[] x)
    {
        TensorPrimitives.Multiply<double>(x, 1, x);
        TensorPrimitives.Add<double>(x, 0, x);
    }

    private static void NormalQuantiles(double[] probabilities, double[] quantiles)
    {
        for (int i = 0; i < probabilities.Length; i++)
        {
            quantiles[i] = Normal.InvCDF(0, 1, probabilities[i]);
        }
    }
}
