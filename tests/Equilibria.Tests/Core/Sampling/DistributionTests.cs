using Equilibria.LinearAlgebra;
using Equilibria.Sampling;
using MathNet.Numerics.Distributions;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Sampling;

public class DistributionTests
{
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
