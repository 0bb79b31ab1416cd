using CsCheck;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.LinearAlgebra;

public class KernelTests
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
}
