using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Games;

/// <summary>
/// A pair of mixed strategies, with what each pure strategy earns against them, in the payoffs as they were given.
/// </summary>
internal sealed class Strategies(MatrixGame game)
{
    public double[] X { get; } = Kernels.Filled(game.Rows, 1.0 / game.Rows);

    public double[] Y { get; } = Kernels.Filled(game.Columns, 1.0 / game.Columns);

    /// <summary>Ay.</summary>
    public double[] RowPayoffs { get; } = new double[game.Rows];

    /// <summary>Aᵀx.</summary>
    public double[] ColumnPayoffs { get; } = new double[game.Columns];

    /// <summary>The value lies between these two.</summary>
    public double Floor => TensorPrimitives.Min<double>(ColumnPayoffs);

    public double Ceiling => TensorPrimitives.Max<double>(RowPayoffs);

    /// <summary>What the row player earns.</summary>
    public double Value => Kernels.Dot(X, RowPayoffs);

    public double Gap => Math.Max(0, Ceiling - Floor);

    /// <summary>
    /// Takes the strategies, made into true distributions, and evaluates them in one pass over the matrix.
    /// </summary>
    public Strategies Set(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        Normalize(x, X);
        Normalize(y, Y);
        Array.Clear(ColumnPayoffs);
        for (int i = 0; i < X.Length; i++)
        {
            var row = game.Grid.Values.AsSpan(i * Y.Length, Y.Length);
            RowPayoffs[i] = Kernels.Dot(row, Y);
            if (X[i] > 0)
            {
                Kernels.AddScaled(X[i], row, ColumnPayoffs);
            }
        }

        return this;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("x", X);
        archive.Transfer("y", Y);
        archive.Transfer("row payoffs", RowPayoffs);
        archive.Transfer("column payoffs", ColumnPayoffs);
    }

    private static void Normalize(ReadOnlySpan<double> weights, double[] mix)
    {
        for (int k = 0; k < mix.Length; k++)
        {
            mix[k] = weights[k] > 0 ? weights[k] : 0;
        }

        double total = Kernels.Sum(mix);
        for (int k = 0; k < mix.Length; k++)
        {
            mix[k] = total is > 0 and < double.PositiveInfinity ? mix[k] / total : 1.0 / mix.Length;
        }
    }
}
