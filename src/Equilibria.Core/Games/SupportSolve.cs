using Equilibria.Numerics;

namespace Equilibria.Games;

/// <summary>
/// Finishes an approximate equilibrium. On the right supports each strategy makes the other player indifferent, which
/// is a square linear system. The supports are guessed from the point, and guessed again from each solution that turns
/// out not to be an equilibrium.
/// </summary>
internal sealed class SupportSolve(MatrixGame game, Team team)
{
    private readonly DenseLu lu = new(team);

    /// <summary>Improves the strategies in place if it can.</summary>
    public void Polish(Strategies best, double wanted, int rounds)
    {
        var trial = new Strategies(game).Set(best.X, best.Y);
        double[] x = [.. best.X],
            y = [.. best.Y];
        for (double previous = double.PositiveInfinity; rounds-- > 0 && best.Gap > wanted; previous = trial.Gap)
        {
            // A strategy belongs to the support if its weight outweighs what it falls short of the value by.
            double value = Kernels.Dot(trial.X, trial.RowPayoffs),
                rate = 1 / (game.Largest * Math.Sqrt(x.Length + y.Length));
            double[] rowMerits = [.. x.Select((weight, i) => weight + rate * (trial.RowPayoffs[i] - value))],
                columnMerits = [.. y.Select((weight, j) => weight + rate * (value - trial.ColumnPayoffs[j]))];
            int size = Math.Clamp(
                (rowMerits.Count(merit => merit > 0) + columnMerits.Count(merit => merit > 0)) / 2,
                1,
                Math.Min(x.Length, y.Length)
            );
            int[] rows = Top(rowMerits, size),
                columns = Top(columnMerits, size);
            if (
                size > 4000
                || !Indifferent(rows, columns, game.Columns, 1, y)
                || !Indifferent(columns, rows, 1, game.Columns, x)
            )
            {
                return;
            }

            if (trial.Set(x, y).Gap < best.Gap)
            {
                best.Set(x, y);
            }
            else if (trial.Gap > previous)
            {
                return;
            }
        }
    }

    private static int[] Top(double[] merits, int count)
    {
        int[] order = [.. Enumerable.Range(0, merits.Length)];
        Array.Sort((double[])merits.Clone(), order);
        return [.. order[^count..].Order()];
    }

    /// <summary>
    /// The mix of <paramref name="own"/> against which all of <paramref name="others"/> earn the same.
    /// </summary>
    private bool Indifferent(int[] others, int[] own, int otherStride, int ownStride, double[] mix)
    {
        int size = own.Length;
        var matrix = lu.Reset(size + 1);
        double[] payoffs = game.Grid.Values,
            solution = new double[size + 1];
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
        (matrix[^1], solution[size]) = (0, game.Largest);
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
