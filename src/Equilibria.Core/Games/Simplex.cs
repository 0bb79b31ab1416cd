using System.Numerics;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;

namespace Equilibria.Games;

/// <summary>
/// Pivots a game, shifted to be positive: in whole numbers, so that no scaling or degeneracy can mislead it, or in
/// doubles.
/// </summary>
internal static class Simplex
{
    public static (double[] Rows, double[] Columns) Exact(MatrixGame game, CancellationToken cancellation)
    {
        var parts = Array.ConvertAll(game.Grid.Values, Split);
        int lowest = parts.Where(part => part.Mantissa != 0).Select(part => part.Exponent).DefaultIfEmpty().Min();
        var whole = Array.ConvertAll(parts, part => new BigInteger(part.Mantissa) << (part.Exponent - lowest));
        var shift = 1 - whole.Min();
        return new WholeTableau(Array.ConvertAll(whole, payoff => payoff + shift), game).Solve(cancellation);
    }

    public static (double[] Rows, double[] Columns) Rounded(MatrixGame game, CancellationToken cancellation)
    {
        double[] payoffs = game.Grid.Values;
        double least = payoffs.Min();
        double range = Math.Max(payoffs.Max() - least, Arithmetic.Tiny);
        return new RoundedTableau(Array.ConvertAll(payoffs, payoff => 1 + (payoff - least) / range), game).Solve(
            cancellation
        );
    }

    /// <summary>A double is an odd number times a power of two, or zero.</summary>
    private static (long Mantissa, int Exponent) Split(double value)
    {
        const int MantissaBits = 52;
        if (value == 0)
        {
            return (0, 0);
        }

        int exponent = Math.ILogB(value) - MantissaBits;
        long mantissa = (long)Math.ScaleB(value, -exponent);
        int zeros = BitOperations.TrailingZeroCount(mantissa);
        return (mantissa >> zeros, exponent + zeros);
    }

    /// <summary>Every entry stands over one common divisor, the last pivot, so that each division is exact.</summary>
    private sealed class WholeTableau(BigInteger[] payoffs, MatrixGame game)
        : Tableau<BigInteger>(payoffs, game.Rows, game.Columns, BigInteger.Zero)
    {
        /// <summary>
        /// A quotient is taken with this many bits after the point, nearly all that a double's range holds.
        /// </summary>
        private const int QuotientBits = 900;

        private BigInteger divisor = 1;

        protected override void Pivot(BigInteger[][] table, BigInteger[] pivotRow, int column)
        {
            var pivot = pivotRow[column];
            pivotRow[column] = divisor;
            foreach (var row in table.Where(row => row != pivotRow))
            {
                var factor = row[column];
                row[column] = 0;
                for (int j = 0; j < row.Length; j++)
                {
                    row[j] = (row[j] * pivot - factor * pivotRow[j]) / divisor;
                }
            }

            divisor = pivot;
        }

        protected override double Ratio(BigInteger part, BigInteger total) =>
            Math.ScaleB((double)((part << QuotientBits) / total), -QuotientBits);
    }

    private sealed class RoundedTableau(double[] payoffs, MatrixGame game)
        : Tableau<double>(payoffs, game.Rows, game.Columns, noise: 1e-13)
    {
        protected override void Pivot(double[][] table, double[] pivotRow, int column)
        {
            double pivot = pivotRow[column];
            pivotRow[column] = 1;
            for (int j = 0; j < pivotRow.Length; j++)
            {
                pivotRow[j] /= pivot;
            }

            foreach (double[] row in table.Where(row => row != pivotRow))
            {
                double factor = row[column];
                row[column] = 0;
                Kernels.AddScaled(-factor, pivotRow, row);
            }
        }

        protected override double Ratio(double part, double total) => part / total;
    }
}
