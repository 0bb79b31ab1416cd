using CsCheck;
using Equilibria.Numerics;
using Equilibria.Sampling;
using MathNet.Numerics.Distributions;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core;

public class NumericsTests
{
    [Fact]
    public void KernelsMatchTheirScalarTwins() =>
        ForAll(Gen.Select(Gen.Double[-9, 9], Gen.Double[-9, 9]).Array[1, 300], 100, pairs =>
        {
            double[] x = [.. pairs.Select(p => p.Item1)],
                y = [.. pairs.Select(p => p.Item2)],
                result = new double[x.Length];
            Near(x.Zip(y, (a, b) => a * b).Sum(), Kernels.Dot(x, y), 1e-11);
            Near(x.Sum(), Kernels.Sum(x), 1e-11);
            Assert.Equal(x.Max(Math.Abs), Kernels.MaxAbs(x));
            Kernels.Combine(2, x, -3, y, result);
            Assert.Equal(x.Zip(y, (a, b) => 2 * a + -3 * b), result);
            Kernels.Clamp(result, Kernels.Filled(x.Length, -1), Kernels.Filled(x.Length, 2));
            Assert.Equal(x.Zip(y, (a, b) => Math.Clamp(2 * a + -3 * b, -1, 2)), result);
            x[^1] = double.NaN;
            Assert.False(Kernels.AllFinite(x));
        });

    [Fact]
    public void FillingGivesWhatSingleDrawsGiveAndResumes()
    {
        RandomSequence one = new(7),
            other = new(7);
        var filled = new double[1003];
        one.FillNormal(filled);
        Assert.Equal(filled.Select(_ => other.NextNormal()).ToArray(), filled);
        Assert.Equal(RandomSequence.Restore(one.Key, one.Position).NextUniform(), one.NextUniform());
    }

    [Fact]
    public void SplitSequencesAreUncorrelated()
    {
        double[] a = new double[100_000],
            b = new double[100_000];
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
        double[] probabilities = [0.001, 0.2, 0.5, 0.9, 0.9999],
            counts = [.. probabilities];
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
        double[] matrix = new double[n * n],
            solution = new double[n],
            iterated = new double[n];
        var random = new RandomSequence(n);
        random.FillNormal(matrix);
        random.FillNormal(solution);
        double[] right =
        [
            .. Enumerable.Range(0, n).Select(i => Enumerable.Range(0, n).Sum(j => matrix[i * n + j] * solution[j])),
        ];
        new Gmres(n).Solve(new DenseMatrix(matrix, n, n, new Team(2)).Multiply, right, iterated, 1e-13, 1000);
        var lu = new DenseLu(new Team(2));
        matrix.CopyTo(lu.Reset(n));
        Assert.True(lu.Factorize());
        lu.Solve(right);
        Near(solution, right, 1e-9);
        Near(solution, iterated, 1e-8);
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
