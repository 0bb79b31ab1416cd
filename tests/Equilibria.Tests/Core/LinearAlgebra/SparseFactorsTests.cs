using CsCheck;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;
using MathNet.Numerics.LinearAlgebra;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.LinearAlgebra;

public class SparseFactorsTests
{
    [Fact]
    public void ItAgreesWithADenseFactorization() =>
        ForAll(Gen.Select(Gen.Int[1, 180], Gen.Int[0, 8], Gen.Int[0, 2], Gen.Int), 120, drawn =>
        {
            var (order, entriesInRow, denseRows, seed) = drawn;
            var random = new Random(seed);
            var dense = Monotone(order, entriesInRow, denseRows, random);
            var sparse = Sparse(dense);
            double[] x = [.. Enumerable.Range(0, order).Select(_ => random.NextDouble())];
            var expected = dense.LU().Solve(Vector<double>.Build.DenseOfArray(x));

            var lu = new SupernodalFactors(sparse.Pattern.Elimination, new ComputePool(2));
            lu.Factorize([.. sparse.Values.Select(value => 3 * value)], rowFactors: null, least: 1e-12);
            lu.Factorize(sparse.Values, rowFactors: null, least: 1e-12);
            lu.Solve(x);
            Near(expected, x, 1e-9);
        });

    /// <summary>A grid is large enough for its subtrees and its last panels to be shared among threads.</summary>
    [Fact]
    public void SymmetricFactorsSolveAGridWithTheSameBitsOnAnyThreads()
    {
        const int Side = 120;
        var builder = new SparseBuilder(Side * Side);
        for (int node = 0; node < Side * Side; node++)
        {
            builder.BeginRow();
            builder.Add(node, node % 2 == 0 ? 5 : -5);
            foreach (int other in (int[])[node - Side, node - 1, node + 1, node + Side])
            {
                if (other is >= 0 and < Side * Side)
                {
                    builder.Add(other, 1);
                }
            }
        }

        var matrix = builder.Finish();
        double[] solution = [.. Enumerable.Range(0, matrix.Order).Select(i => Math.Sin(i))];
        double[] Solved(int threads)
        {
            var factors = new SupernodalFactors(matrix.Pattern.Elimination, new ComputePool(threads));
            factors.Factorize(matrix.Values, Kernels.Filled(matrix.Order, 1), least: 1e-12);
            var x = new double[matrix.Order];
            matrix.Multiply(solution, x);
            factors.Solve(x);
            Assert.Equal(matrix.Order / 2, factors.NegativePivots);
            return x;
        }

        Near(solution, Solved(1), 1e-12);
        Assert.Equal(Solved(1), Solved(3));
    }

    /// <summary>
    /// In its natural order a grid of side s takes s⁴ multiply-adds, and a good order takes about 20s³.
    /// </summary>
    [Fact]
    public void AGridIsOrderedForLittleFill()
    {
        const int Side = 200;
        var grid = new SparseBuilder(Side * Side);
        for (int node = 0; node < Side * Side; node++)
        {
            grid.BeginRow();
            grid.Add(node % Side == 0 ? node : node - 1, 1);
            grid.Add(node < Side ? node : node - Side, 1);
        }

        Assert.InRange(grid.Finish().Pattern.Elimination.Operations, 1, Math.Pow(Side, 4) / 8);
    }

    [Fact]
    public void AFullRowAndColumnCauseNoFill()
    {
        const int Order = 20_000;
        var arrow = new SparseBuilder(Order);
        for (int row = 0; row < Order; row++)
        {
            arrow.BeginRow();
            arrow.Add(0, 1);
        }

        Assert.InRange(arrow.Finish().Pattern.Elimination.Operations, 1, 20.0 * Order);
    }

    /// <summary>The identity plus a skew-symmetric matrix, in which a few rows may be full.</summary>
    private static Matrix<double> Monotone(int order, int entriesInRow, int denseRows, Random random)
    {
        var half = Matrix<double>.Build.Dense(order, order, (i, _) =>
            i < denseRows || random.Next(order) < entriesInRow ? random.NextDouble() : 0
        );
        return Matrix<double>.Build.DenseIdentity(order) + half - half.Transpose();
    }

    private static SparseMatrix Sparse(Matrix<double> dense)
    {
        var builder = new SparseBuilder(dense.RowCount);
        foreach (var row in dense.EnumerateRows())
        {
            builder.BeginRow();
            foreach (var (column, value) in row.EnumerateIndexed(Zeros.AllowSkip).Where(entry => entry.Item2 != 0))
            {
                builder.Add(column, value);
            }
        }

        return builder.Finish();
    }
}
