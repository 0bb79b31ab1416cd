using CsCheck;
using Equilibria.LinearAlgebra.Sparse;
using MathNet.Numerics.LinearAlgebra;
using Xunit;
using static Equilibria.Tests.Support.Solving;
using Lane = System.Numerics.Vector<double>;

namespace Equilibria.Tests.Core.LinearAlgebra;

public class LaneLuTests
{
    /// <summary>The first lane's matrix is A and the others' 2A, of which only the first has weight.</summary>
    [Fact]
    public void EliminatingToTheBorderAgreesWithADenseSolve() =>
        ForAll(Gen.Select(Gen.Int, Gen.Int[1, 20], Gen.Int[1, 5]), 50, made =>
        {
            var (seed, leading, border) = made;
            var (sparse, dense) = Dominant(new Random(seed), leading + border);
            var shape = BorderedElimination.Of(sparse.Pattern, leading);
            var lu = new LaneLu(shape);
            var weight = System.Numerics.Vector.WithElement(Lane.Zero, 0, 1.0);
            var factors = new Lane[shape.Storage];
            var complement = new Lane[shape.Complement.Count];
            var right = Vector<double>.Build.Dense(leading + border, i => 1 + i);
            var expected = dense.Solve(right);

            var entries = Array.ConvertAll(sparse.Values, value => value * (new Lane(2) - weight));
            lu.Factorize(entries, new Lane[leading], weight, new Lane[leading + border], factors, complement);
            Lane[] x = [.. right.Take(leading).Select(value => new Lane(value))];
            var reduced = new Lane[border];
            lu.Forward(factors, x, weight, reduced);
            lu.Backward(factors, x, [.. expected.Skip(leading).Select(value => new Lane(value))]);

            var product = new double[border];
            new SparseMatrix(shape.Complement, Array.ConvertAll(complement, System.Numerics.Vector.Sum)).Multiply(
                [.. expected.Skip(leading)],
                product
            );
            Near(expected.Take(leading), x.Select(lane => lane[0]), 1e-10);
            Near(reduced.Select((lane, i) => lane[0] + right[leading + i]), product, 1e-10);
        });

    private static (SparseMatrix Sparse, Matrix<double> Dense) Dominant(Random random, int order)
    {
        var dense = Matrix<double>.Build.Dense(order, order, (i, j) => i == j ? order
            : random.Next(5) == 0 ? random.NextDouble() - 0.5
            : 0);
        var builder = new SparseBuilder(order);
        for (int i = 0; i < order; i++)
        {
            builder.BeginRow();
            foreach (int j in Enumerable.Range(0, order).Where(j => dense[i, j] != 0))
            {
                builder.Add(j, dense[i, j]);
            }
        }

        return (builder.Finish(), dense);
    }
}
