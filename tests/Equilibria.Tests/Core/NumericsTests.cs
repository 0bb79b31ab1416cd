using CsCheck;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Sampling;
using MathNet.Numerics.Distributions;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core;

public class NumericsTests
{
    /// <summary>Two vectors of one length, on either side of where the library takes over.</summary>
    private static readonly Gen<(double[] X, double[] Y)> Pairs = Gen.Frequency<int>(
            (4, Gen.Int[1, 300]),
            (1, Gen.Int[Kernels.LibraryLength, Kernels.LibraryLength + 40])
        )
        .SelectMany(length => Gen.Select(Gen.Double[-9, 9].Array[length], Gen.Double[-9, 9].Array[length]));

    [Fact]
    public void ReductionsMatchTheirScalarTwins() => ForAll(Pairs, 100, pair =>
        {
            var (x, y) = pair;
            Near(x.Zip(y, (a, b) => a * b).Sum(), Kernels.Dot(x, y), 1e-10);
            Near(x.Sum(), Kernels.Sum(x), 1e-10);
            Near(Math.Sqrt(x.Zip(y, (a, b) => (a - b) * (a - b)).Sum()), Kernels.Distance(x, y), 1e-12);
            Assert.Equal(x.Max(Math.Abs), Kernels.MaxAbs(x));
        });

    [Fact]
    public void EntrywiseKernelsGiveTheirScalarTwinsBits() => ForAll(Pairs, 100, pair =>
        {
            var (x, y) = pair;
            double[] result = new double[x.Length];
            Kernels.Combine(2, x, -3, y, result);
            Assert.Equal(x.Zip(y, (a, b) => 2 * a + -3 * b), result);
            Kernels.Subtract(x, y, result);
            Assert.Equal(x.Zip(y, (a, b) => a - b), result);
            Kernels.AddScaled(0.3, x, result);
            Assert.Equal(x.Zip(y, (a, b) => 0.3 * a + (a - b)), result);
            x.CopyTo(result, 0);
            Kernels.Clamp(result, Kernels.Filled(x.Length, -1), Kernels.Filled(x.Length, 2));
            Assert.Equal(x.Select(a => Math.Clamp(a, -1, 2)), result);
        });

    [Fact]
    public void ANaNInTheLastEntryIsFound() =>
        ForAll(Pairs, 30, pair => Assert.False(Kernels.AllFinite([.. pair.X, double.NaN])));

    [Fact]
    public void AlignmentChangesNoBit() => ForAll(Pairs, 30, pair =>
        {
            var (x, y) = pair;
            for (int offset = 1; offset < 8; offset++)
            {
                double[] shifted = [.. new double[offset], .. x];
                Assert.Equal(Kernels.Dot(x, y), Kernels.Dot(shifted.AsSpan(offset), y));
                Assert.Equal(Kernels.Sum(x), Kernels.Sum(shifted.AsSpan(offset)));
                Assert.Equal(Blend(x, y), Blend(shifted.AsSpan(offset), y));
                Assert.Equal(Kernels.Distance(x, y), Kernels.Distance(shifted.AsSpan(offset), y));
            }
        });

    /// <summary>
    /// A block of one sample must give what a block of many gives, which the library's Exp does not promise.
    /// </summary>
    [Fact]
    public void ASpansLengthChangesNoExponential() => ForAll(Pairs, 30, pair =>
        {
            double[] together = [.. pair.X];
            double[] apart = [.. pair.X];
            Lanes.Exp(together);
            for (int i = 0; i < apart.Length; i++)
            {
                Lanes.Exp(apart.AsSpan(i, 1));
            }

            Assert.Equal(together, apart);
            Near(pair.X.Select(Math.Exp), together, 1e-15);
        });

    [Fact]
    public void FillingGivesWhatSingleDrawsGiveAndResumes()
    {
        RandomSequence one = new(7);
        RandomSequence other = new(7);
        var filled = new double[1003];
        one.FillNormal(filled);
        Assert.Equal(filled.Select(_ => other.NextNormal()).ToArray(), filled);
        Assert.Equal(RandomSequence.Restore(one.Key, one.Position).NextUniform(), one.NextUniform());
    }

    [Fact]
    public void SplitSequencesAreUncorrelated()
    {
        double[] a = new double[100_000];
        double[] b = new double[100_000];
        new RandomSequence(1).Split(0).FillNormal(a);
        new RandomSequence(1).Split(1).FillNormal(b);
        Near(0, Kernels.Dot(a, b) / a.Length, 0.012);
        Near(1, Kernels.Dot(a, a) / a.Length, 0.02);
    }

    [Fact]
    public void QuantilesInvertTheDistributionFunctions()
    {
        (Distribution Ours, Func<double, double> Cdf)[] laws =
        [
            (Distribution.Normal(2, 3), x => Normal.CDF(2, 3, x)),
            (Distribution.Uniform(-1, 4), x => (x + 1) / 5),
            (Distribution.LogNormal(1, 0.5), x => LogNormal.CDF(1, 0.5, x)),
            (Distribution.Exponential(4), x => 1 - Math.Exp(-4 * x)),
            (Distribution.Gamma(0.4, 3), x => Gamma.CDF(0.4, 3, x)),
            (Distribution.Gamma(400, 2), x => Gamma.CDF(400, 2, x)),
            (Distribution.Beta(0.5, 0.7), x => Beta.CDF(0.5, 0.7, x)),
            (Distribution.Beta(30, 2), x => Beta.CDF(30, 2, x)),
            (Distribution.Triangular(1, 2, 7), x => Triangular.CDF(1, 7, 2, x)),
        ];
        double[] probabilities = [1e-9, 1e-4, .. Enumerable.Range(1, 99).Select(k => k / 100.0), 1 - 1e-4];
        foreach (var (ours, cdf) in laws)
        {
            double[] values = [.. probabilities];
            ours.Quantiles(values);
            Near(probabilities, values.Select(cdf), 1e-8);
        }
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(20)]
    [InlineData(5000)]
    public void PoissonQuantilesAreTheLeastCountsThatReachTheProbability(double mean)
    {
        double[] probabilities = [0.001, 0.2, 0.5, 0.9, 0.9999];
        double[] counts = [.. probabilities];
        Distribution.Poisson(mean).Quantiles(counts);
        foreach (var (p, count) in probabilities.Zip(counts))
        {
            Assert.InRange(p, count == 0 ? 0 : Poisson.CDF(mean, count - 1), Poisson.CDF(mean, count));
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(700)]
    [InlineData(5000)]
    public void ScrambledPointsFallOneInEachStratum(int dimension)
    {
        Assert.Equal(Enumerable.Range(0, 1024), Points(dimension).Select(u => (int)(u * 1024)).Order());
    }

    [Fact]
    public void TheFirstTwoDimensionsFormANet() =>
        Assert.Equal(1024, Points(0).Zip(Points(1), (u, v) => (int)(u * 32) * 32 + (int)(v * 32)).Distinct().Count());

    [Theory]
    [InlineData(1)]
    [InlineData(13)]
    [InlineData(150)]
    public void FactorizationAndGmresSolveLinearSystems(int n)
    {
        double[] matrix = new double[n * n];
        double[] solution = new double[n];
        double[] iterated = new double[n];
        var random = new RandomSequence(n);
        random.FillNormal(matrix);
        random.FillNormal(solution);
        double[] right =
        [
            .. Enumerable.Range(0, n).Select(i => Enumerable.Range(0, n).Sum(j => matrix[i * n + j] * solution[j])),
        ];
        new Gmres(n).Solve(new DenseMatrix(matrix, n, n, new ComputePool(2)).Multiply, right, iterated, 1e-13, 1000);
        var lu = new DenseLu(new ComputePool(2));
        matrix.CopyTo(lu.Reset(n));
        Assert.True(lu.Factorize());
        lu.Solve(right);
        Near(solution, right, 1e-9);
        Near(solution, iterated, 1e-8);
    }

    private static double[] Blend(ReadOnlySpan<double> x, double[] y)
    {
        var result = new double[x.Length];
        Kernels.Blend(x, y, 0.3, result);
        return result;
    }

    private static double[] Points(int dimension)
    {
        var points = new double[1024];
        for (int first = 0; first < 1024; first += 128)
        {
            Sobol.Fill((ulong)dimension + 5, dimension, first, 1024, points.AsSpan(first, 128));
        }

        return points;
    }
}
