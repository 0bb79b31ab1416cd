using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Games;

/// <summary>
/// Finishes an approximate equilibrium. On the right supports each strategy makes the other player indifferent, which
/// is a square linear system. The supports are guessed from the point, and guessed again from each solution that turns
/// out not to be an equilibrium.
/// </summary>
internal sealed class SupportSolve(MatrixGame game, ComputePool pool)
{
    /// <summary>A larger system would take longer to factorize than the steps that it might save.</summary>
    private const int LargestSupport = 4000;

    private readonly DenseLu lu = new(pool);

    /// <summary>Improves the strategies in place if it can.</summary>
    public void Polish(Strategies best, double wantedGap, int guesses)
    {
        var trial = new Strategies(game).Set(best.X, best.Y);

        // Unlike the trial's, these weights may be negative, which shows that a strategy should leave.
        double[] x = [.. best.X];
        double[] y = [.. best.Y];
        double previousGap = double.PositiveInfinity;
        for (int guess = 0; guess < guesses && best.Gap > wantedGap; guess++)
        {
            var (rows, columns) = GuessSupports(trial, x, y);
            bool isSolved =
                rows.Length <= LargestSupport
                && MakeIndifferent(rows, columns, game.Columns, 1, y)
                && MakeIndifferent(columns, rows, 1, game.Columns, x);
            if (!isSolved)
            {
                return;
            }

            if (trial.Set(x, y).Gap < best.Gap)
            {
                best.Set(x, y);
            }
            else if (trial.Gap > previousGap)
            {
                return;
            }

            previousGap = trial.Gap;
        }
    }

    private static int[] Top(double[] merits, int count)
    {
        int[] order = [.. Enumerable.Range(0, merits.Length)];
        Array.Sort((double[])merits.Clone(), order);
        return [.. order[^count..].Order()];
    }

    /// <summary>
    /// A strategy belongs to the support if its weight outweighs what it falls short of the value by.
    /// </summary>
    private (int[] Rows, int[] Columns) GuessSupports(Strategies trial, double[] x, double[] y)
    {
        double value = trial.Value;
        double rate = 1 / (game.Largest * Math.Sqrt(x.Length + y.Length));
        double[] rowMerits = [.. x.Select((weight, i) => weight + rate * (trial.RowPayoffs[i] - value))];
        double[] columnMerits = [.. y.Select((weight, j) => weight + rate * (value - trial.ColumnPayoffs[j]))];
        int worthy = rowMerits.Count(merit => merit > 0) + columnMerits.Count(merit => merit > 0);
        int size = Math.Clamp(worthy / 2, 1, Math.Min(x.Length, y.Length));
        return (Top(rowMerits, size), Top(columnMerits, size));
    }

    /// <summary>
    /// Finds the mix of <paramref name="own"/> against which all of <paramref name="others"/> earn the same. That
    /// amount is the last unknown, and the last equation makes the mix add up to one.
    /// </summary>
    private bool MakeIndifferent(int[] others, int[] own, int otherStride, int ownStride, double[] mix)
    {
        int size = own.Length;
        var matrix = lu.Reset(size + 1);
        double[] payoffs = game.Grid.Values;
        double[] solution = new double[size + 1];
        for (int r = 0; r < size; r++)
        {
            var row = matrix.Slice(r * (size + 1), size + 1);
            for (int c = 0; c < size; c++)
            {
                row[c] = payoffs[others[r] * otherStride + own[c] * ownStride];
            }

            row[size] = -game.Largest;
        }

        matrix[^(size + 1)..].Fill(game.Largest);
        matrix[^1] = 0;
        solution[size] = game.Largest;
        if (!lu.Factorize())
        {
            return false;
        }

        lu.Solve(solution);
        Array.Clear(mix);
        for (int c = 0; c < size; c++)
        {
            mix[own[c]] = solution[c];
        }

        return true;
    }
}
