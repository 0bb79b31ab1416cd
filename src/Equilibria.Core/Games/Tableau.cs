using System.Numerics;

namespace Equilibria.Games;

/// <summary>
/// The simplex method on max Σy with By ≤ 1 and y ≥ 0, for a positive B; y and its duals, rescaled, are the strategies.
/// The table holds only the columns of the variables that are out of the basis.
/// </summary>
internal abstract class Tableau<T>
    where T : INumber<T>
{
    private const int PivotsPerStrategy = 100;

    /// <summary>
    /// After this many steps of length zero in a row, pivots follow Bland's rule, which cannot cycle.
    /// </summary>
    private const int StallsBeforeBland = 50;

    private readonly int rows;
    private readonly int columns;

    /// <summary>The constraints, with their right sides last, and then the objective.</summary>
    private readonly T[][] table;

    /// <summary>The variable of each column and of each row. Slacks are numbered after the y.</summary>
    private readonly int[] outside;

    private readonly int[] inside;
    private readonly T noise;
    private readonly T leastPivot;

    /// <summary>Entries no larger than <paramref name="noise"/> count as zero.</summary>
    protected Tableau(T[] payoffs, int rows, int columns, T noise)
    {
        this.rows = rows;
        this.columns = columns;
        this.noise = noise;
        leastPivot = T.CreateChecked(100) * noise;
        table = new T[rows + 1][];
        for (int i = 0; i < rows; i++)
        {
            table[i] = [.. payoffs.AsSpan(i * columns, columns), T.One];
        }

        table[rows] = [.. Enumerable.Repeat(-T.One, columns), T.Zero];
        outside = [.. Enumerable.Range(0, columns)];
        inside = [.. Enumerable.Range(columns, rows)];
    }

    private T[] Objective => table[rows];

    public (double[] Rows, double[] Columns) Solve(CancellationToken cancellation)
    {
        int stalls = 0;
        for (int pivots = 0; pivots < PivotsPerStrategy * (rows + columns); pivots++)
        {
            cancellation.ThrowIfCancellationRequested();
            int column = Entering(byNumber: stalls > StallsBeforeBland);
            int row = column < 0 ? -1 : Leaving(column);
            if (row < 0)
            {
                break;
            }

            stalls = table[row][columns] <= noise ? stalls + 1 : 0;
            Pivot(table, table[row], column);
            (outside[column], inside[row]) = (inside[row], outside[column]);
        }

        return Strategies();
    }

    /// <summary>Exchanges the variables of a row and a column.</summary>
    protected abstract void Pivot(T[][] table, T[] pivotRow, int column);

    protected abstract double Ratio(T part, T total);

    /// <summary>
    /// The steepest column that improves the objective, or the one with the lowest variable; -1 at the optimum.
    /// </summary>
    private int Entering(bool byNumber)
    {
        int best = -1;
        for (int j = 0; j < columns; j++)
        {
            bool isBetter = best < 0 || (byNumber ? outside[j] < outside[best] : Objective[j] < Objective[best]);
            if (isBetter && Objective[j] < -noise)
            {
                best = j;
            }
        }

        return best;
    }

    /// <summary>
    /// The row with the least ratio, which is compared by cross-multiplying; in a tie, the lowest variable.
    /// </summary>
    private int Leaving(int column)
    {
        int best = -1;
        for (int i = 0; i < rows; i++)
        {
            if (table[i][column] <= leastPivot)
            {
                continue;
            }

            T margin =
                best < 0
                    ? -T.One
                    : (table[i][columns] + noise) * table[best][column]
                        - (table[best][columns] + noise) * table[i][column];
            if (margin < T.Zero || (margin == T.Zero && inside[i] < inside[best]))
            {
                best = i;
            }
        }

        return best;
    }

    private (double[] Rows, double[] Columns) Strategies()
    {
        double[] x = new double[rows];
        double[] y = new double[columns];
        T total = Objective[columns];
        for (int j = 0; j < columns; j++)
        {
            if (outside[j] >= columns)
            {
                x[outside[j] - columns] = Ratio(Objective[j], total);
            }
        }

        for (int i = 0; i < rows; i++)
        {
            if (inside[i] < columns)
            {
                y[inside[i]] = Ratio(table[i][columns], total);
            }
        }

        return (x, y);
    }
}
