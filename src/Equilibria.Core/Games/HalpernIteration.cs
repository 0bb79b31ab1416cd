using Equilibria.Geometry;
using Equilibria.Numerics;
using Equilibria.Running;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Games;

/// <summary>
/// Restarted, reflected Halpern iteration of the primal-dual hybrid gradient step T (Lu and Yang, 2024): z ← (k + 1)/(k
/// + 2)·(2T(z) − z) + anchor/(k + 2). Projecting on a simplex ignores constants, so the products and the step length
/// use the payoffs less their row and column means.
/// </summary>
internal sealed class HalpernIteration
{
    public const int StepsPerRound = 20;

    private readonly SparseProduct byRows,
        byColumns;
    private readonly double[] x,
        y,
        nextX,
        nextY,
        rowOffset,
        columnOffset,
        rowPayoffs,
        columnPayoffs;
    private readonly double scale;
    private double step,
        firstResidual,
        lastResidual;
    private long k,
        steps;

    public HalpernIteration(MatrixGame game, Team team)
    {
        int m = game.Rows,
            n = game.Columns;
        double[] payoffs = game.Grid.Values;
        Anchor = new Strategies(game);
        Anchor.Set(Anchor.X, Anchor.Y);
        double[] rowMeans = [.. Anchor.RowPayoffs],
            columnMeans = [.. Anchor.ColumnPayoffs];
        double mean = Sum(rowMeans) / m,
            unit = scale = 1 / Math.Max(game.Largest, 1e-300);
        byRows = new SparseProduct(m, n, team, (i, j) =>
            (float)((payoffs[i * n + j] - rowMeans[i] - columnMeans[j] + mean) * unit)
        );
        byColumns = new SparseProduct(n, m, team, (j, i) =>
            (float)((payoffs[i * n + j] - rowMeans[i] - columnMeans[j] + mean) * unit)
        );
        (x, nextX, rowOffset, rowPayoffs, y, nextY, columnOffset, columnPayoffs) = (
            new double[m],
            new double[m],
            new double[m],
            new double[m],
            new double[n],
            new double[n],
            new double[n],
            new double[n]
        );
        step = 0.97 / Math.Max(SpectralNorm(), 1e-12);
        Restart();
    }

    /// <summary>The point of the last restart, exactly evaluated.</summary>
    public Strategies Anchor { get; }

    public long Steps => steps;

    /// <summary>
    /// Some steps, and a restart if the fixed-point residual has fallen enough or stopped falling, or the epoch has
    /// grown long. True after a restart.
    /// </summary>
    public bool Round()
    {
        double residual = 0;
        for (int count = 0; count < StepsPerRound; count++, steps++)
        {
            residual = Step();
            if (k++ == 0)
            {
                firstResidual = lastResidual = residual;
            }
        }

        bool restart =
            residual <= 0.2 * firstResidual
            || (residual <= 0.8 * firstResidual && residual > lastResidual)
            || k >= 0.36 * steps;

        // A residual that grows shows that the norm was underestimated.
        if (residual > 10 * firstResidual)
        {
            step *= 0.8;
        }

        lastResidual = residual;
        if (!restart)
        {
            return false;
        }

        Anchor.Set(nextX, nextY);
        Restart();
        return true;
    }

    /// <summary>The latest feasible point, which need not be the anchor.</summary>
    public Strategies Latest(Strategies into) => into.Set(nextX, nextY);

    public void Transfer(Archive archive)
    {
        Anchor.Transfer(archive);
        foreach (double[] array in (double[][])[x, y, rowOffset, columnOffset])
        {
            archive.Transfer(array);
        }

        archive.Transfer(ref step);
        archive.Transfer(ref firstResidual, ref lastResidual);
        archive.Transfer(ref k, ref steps);
    }

    private double Step()
    {
        byColumns.Multiply(y, Anchor.Y, rowOffset, rowPayoffs);
        Combine(1, x, step, rowPayoffs, nextX);
        SimplexSet.Project(nextX, 1);
        double moved = Reflect(x, nextX, rowPayoffs);
        byRows.Multiply(x, Anchor.X, columnOffset, columnPayoffs);
        Combine(1, y, -step, columnPayoffs, nextY);
        SimplexSet.Project(nextY, 1);
        moved += Reflect(y, nextY, columnPayoffs);
        Blend(x, Anchor.X, 1.0 / (k + 2), x);
        Blend(y, Anchor.Y, 1.0 / (k + 2), y);
        return Math.Sqrt(moved);
    }

    /// <summary>z = 2·next − z. Returns the squared length of the step.</summary>
    private static double Reflect(double[] z, double[] next, double[] work)
    {
        Subtract(next, z, work);
        Combine(1, next, 1, work, z);

        // What reflections leave of a strategy that has dropped out would otherwise never quite be zero, and its row
        // would be read for ever.
        for (int i = 0; i < z.Length; i++)
        {
            z[i] = next[i] == 0 && Math.Abs(z[i]) < 1e-13 ? 0 : z[i];
        }

        return Dot(work, work);
    }

    private void Restart()
    {
        k = 0;
        foreach (
            var (mix, point, payoffs, offset) in new[]
            {
                (Anchor.X, x, Anchor.RowPayoffs, rowOffset),
                (Anchor.Y, y, Anchor.ColumnPayoffs, columnOffset),
            }
        )
        {
            mix.CopyTo(point, 0);
            double value = Dot(mix, payoffs);
            for (int i = 0; i < offset.Length; i++)
            {
                offset[i] = (payoffs[i] - value) * scale;
            }
        }
    }

    private double SpectralNorm()
    {
        new RandomSequence(0).FillNormal(y);
        double square = 0;
        for (int iteration = 0; iteration < 60 && Norm(y) is > 0 and double length; iteration++)
        {
            Scale(1 / length, y);
            byColumns.Multiply(y, columnOffset, rowOffset, x);
            byRows.Multiply(x, rowOffset, columnOffset, y);
            square = Norm(y);
        }

        return Math.Sqrt(square);
    }
}
