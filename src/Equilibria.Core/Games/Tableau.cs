using System.Numerics;
using Equilibria.Numerics;

namespace Equilibria.Games;

/// <summary>
/// The simplex method on max Σy with By ≤ 1 and y ≥ 0, where B is the game shifted to be positive; y and its duals,
/// rescaled, are the strategies. A small game is pivoted in whole numbers, without fractions or rounding, so no scaling
/// or degeneracy can mislead it. A larger one is pivoted in doubles.
/// </summary>
internal static class Tableau
{
    public static (double[] Rows, double[] Columns) Exact(MatrixGame game, CancellationToken cancellation)
    {
        // A double is a whole number times a power of two.
        int lowest = game
            .Grid.Values.Where(payoff => payoff != 0)
            .Select(payoff => Split(payoff).Exponent)
            .DefaultIfEmpty()
            .Min();
        BigInteger[] whole = Array.ConvertAll(game.Grid.Values, payoff =>
            Split(payoff) is var (mantissa, exponent) && payoff != 0
                ? new BigInteger(mantissa) << (exponent - lowest)
                : 0
        );
        var shift = 1 - whole.Min();
        return Solve(
            Array.ConvertAll(whole, payoff => payoff + shift),
            game,
            BigInteger.Zero,
            (part, total) => Math.ScaleB((double)((part << 900) / total), -900),
            (row, pivotRow, factor, pivot, divisor) =>
            {
                for (int j = 0; j < row.Length; j++)
                {
                    row[j] = (row[j] * pivot - factor * pivotRow[j]) / divisor;
                }
            },
            cancellation
        );
    }

    public static (double[] Rows, double[] Columns) Rounded(MatrixGame game, CancellationToken cancellation)
    {
        double least = game.Grid.Values.Min(),
            range = Math.Max(game.Grid.Values.Max() - least, 1e-300);
        return Solve(
            Array.ConvertAll(game.Grid.Values, payoff => 1 + (payoff - least) / range),
            game,
            1e-13,
            (part, total) => part / total,
            (row, pivotRow, factor, _, _) => Kernels.AddScaled(-factor, pivotRow, row),
            cancellation
        );
    }

    private static (long Mantissa, int Exponent) Split(double value)
    {
        int exponent = value == 0 ? 0 : Math.ILogB(value) - 52;
        long mantissa = (long)Math.ScaleB(value, -exponent);
        int zeros = BitOperations.TrailingZeroCount(mantissa) % 64;
        return (mantissa >> zeros, exponent + zeros);
    }

    /// <summary>
    /// The table holds only the columns of the variables that are out of the basis. Whole numbers stand over the common
    /// <c>divisor</c>; doubles keep it at one.
    /// </summary>
    private static (double[], double[]) Solve<T>(
        T[] payoffs,
        MatrixGame game,
        T noise,
        Func<T, T, double> ratio,
        Action<T[], T[], T, T, T> eliminate,
        CancellationToken cancellation
    )
        where T : INumber<T>
    {
        int m = game.Rows,
            n = game.Columns;
        T[][] table =
        [
            .. Enumerable.Range(0, m).Select(i => (T[])[.. payoffs.AsSpan(i * n, n), T.One]),
            [.. Enumerable.Repeat(-T.One, n), T.Zero],
        ];
        int[] outside = [.. Enumerable.Range(0, n)],
            inside = [.. Enumerable.Range(n, m)];
        T divisor = T.One;
        for (int pivots = 0, stalls = 0; pivots < 100 * (m + n); pivots++)
        {
            cancellation.ThrowIfCancellationRequested();

            // The steepest column, or after a run of steps of length zero the first, which cannot cycle (Bland's rule).
            int column = -1,
                row = -1;
            for (int j = 0; j < n; j++)
            {
                if (
                    table[m][j] < -noise
                    && (column < 0 || (stalls > 50 ? outside[j] < outside[column] : table[m][j] < table[m][column]))
                )
                {
                    column = j;
                }
            }

            for (int i = 0; i < m && column >= 0; i++)
            {
                if (table[i][column] <= T.CreateChecked(100) * noise)
                {
                    continue;
                }

                T margin =
                    row < 0
                        ? -T.One
                        : (table[i][n] + noise) * table[row][column] - (table[row][n] + noise) * table[i][column];
                if (margin < T.Zero || (margin == T.Zero && inside[i] < inside[row]))
                {
                    row = i;
                }
            }

            if (row < 0)
            {
                break;
            }

            stalls = table[row][n] <= noise ? stalls + 1 : 0;
            T[] pivotRow = table[row];
            T pivot = pivotRow[column];
            pivotRow[column] = divisor;
            for (int j = 0; j <= n && noise != T.Zero; j++)
            {
                pivotRow[j] /= pivot;
            }

            foreach (T[] other in table.Where(other => other != pivotRow))
            {
                (T factor, other[column]) = (other[column], T.Zero);
                eliminate(other, pivotRow, factor, pivot, divisor);
            }

            (divisor, outside[column], inside[row]) = (noise == T.Zero ? pivot : T.One, inside[row], outside[column]);
        }

        double[] x = new double[m],
            y = new double[n];
        for (int j = 0; j < n; j++)
        {
            if (outside[j] >= n)
            {
                x[outside[j] - n] = ratio(table[m][j], table[m][n]);
            }
        }

        for (int i = 0; i < m; i++)
        {
            if (inside[i] < n)
            {
                y[inside[i]] = ratio(table[i][n], table[m][n]);
            }
        }

        return (x, y);
    }
}
