using Equilibria.Modeling;
using Equilibria.Runtime;
using Equilibria.Sets;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Games;

/// <summary>
/// Restarted, reflected Halpern iteration of the primal-dual hybrid gradient step T (Lu and Yang, 2024): z ← (k + 1)/(k
/// + 2)·(2T(z) − z) + anchor/(k + 2). Projecting on a simplex ignores constants, so the products and the step length
/// use the payoffs less their row and column means.
/// </summary>
internal sealed class HalpernIteration
{
    public const int StepsPerRound = 20;

    /// <summary>
    /// The usual restart rules for this method: the residual has fallen to the first share; or to the second, and now
    /// rises; or the epoch is the third fraction of all steps.
    /// </summary>
    private const double SufficientDecay = 0.2;

    private const double NecessaryDecay = 0.8;
    private const double LongEpoch = 0.36;

    /// <summary>
    /// The step is this fraction of the longest stable one, since power iteration finds the norm from below.
    /// </summary>
    private const double StepMargin = 0.97;

    /// <summary>
    /// A residual that grows this much shows that the norm was underestimated all the same, and the step is cut to this
    /// fraction.
    /// </summary>
    private const double Blowup = 10;

    private const double StepCut = 0.8;

    /// <summary>
    /// What reflections leave of a strategy that has dropped out would otherwise never quite be zero, and its row would
    /// be read for ever.
    /// </summary>
    private const double Remnant = 1e-13;

    private const int PowerIterations = 60;
    private const double LeastNorm = 1e-12;

    private readonly Side rows;
    private readonly Side columns;
    private readonly double scale;
    private double step;
    private double firstResidual;
    private double lastResidual;
    private long k;
    private long steps;

    public HalpernIteration(MatrixGame game, ComputePool pool)
    {
        int m = game.Rows;
        int n = game.Columns;
        Anchor = new Strategies(game);
        Anchor.Set(Anchor.X, Anchor.Y);
        scale = 1 / Math.Max(game.Largest, Arithmetic.Tiny);
        double[] payoffs = game.Grid.Values;
        double[] rowMeans = Anchor.RowPayoffs;
        double[] columnMeans = Anchor.ColumnPayoffs;
        double mean = Sum(rowMeans) / m;
        rows = new Side(Anchor.X, Anchor.RowPayoffs, new SparseProduct(n, m, pool, (j, i) => Centred(i, j)));
        columns = new Side(Anchor.Y, Anchor.ColumnPayoffs, new SparseProduct(m, n, pool, Centred));
        step = StepMargin / Math.Max(SpectralNorm(), LeastNorm);
        Restart();

        float Centred(int i, int j) => (float)((payoffs[i * n + j] - rowMeans[i] - columnMeans[j] + mean) * scale);
    }

    /// <summary>The point of the last restart, exactly evaluated.</summary>
    public Strategies Anchor { get; }

    public long Steps => steps;

    /// <summary>Some steps, and a restart if one is due. True after a restart.</summary>
    public bool Round()
    {
        double residual = 0;
        for (int count = 0; count < StepsPerRound; count++)
        {
            residual = Step();
            if (k == 0)
            {
                firstResidual = residual;
                lastResidual = residual;
            }

            k++;
            steps++;
        }

        bool hasFallenEnough = residual <= SufficientDecay * firstResidual;
        bool hasStoppedFalling = residual <= NecessaryDecay * firstResidual && residual > lastResidual;
        if (residual > Blowup * firstResidual)
        {
            step *= StepCut;
        }

        lastResidual = residual;
        bool isDue = hasFallenEnough || hasStoppedFalling || k >= LongEpoch * steps;
        if (isDue)
        {
            Latest(Anchor);
            Restart();
        }

        return isDue;
    }

    /// <summary>The latest feasible point, which need not be the anchor.</summary>
    public Strategies Latest(Strategies into) => into.Set(rows.Projected, columns.Projected);

    public void Transfer(Archive archive)
    {
        archive.Section("anchor", Anchor.Transfer);
        archive.Transfer("rows point", rows.Point);
        archive.Transfer("columns point", columns.Point);
        archive.Transfer("rows offset", rows.Offset);
        archive.Transfer("columns offset", columns.Offset);
        archive.Transfer("step", ref step);
        archive.Transfer("first residual", ref firstResidual);
        archive.Transfer("last residual", ref lastResidual);
        archive.Transfer("k", ref k);
        archive.Transfer("steps", ref steps);
    }

    /// <summary>Returns the fixed-point residual.</summary>
    private double Step()
    {
        double squares = rows.Reflect(columns, step);
        squares += columns.Reflect(rows, -step);
        Blend(rows.Point, Anchor.X, 1.0 / (k + 2), rows.Point);
        Blend(columns.Point, Anchor.Y, 1.0 / (k + 2), columns.Point);
        return Math.Sqrt(squares);
    }

    private void Restart()
    {
        k = 0;
        rows.Restart(scale);
        columns.Restart(scale);
    }

    private double SpectralNorm()
    {
        double[] x = new double[Anchor.X.Length];
        double[] y = new double[Anchor.Y.Length];
        double[] zeroX = new double[x.Length];
        double[] zeroY = new double[y.Length];
        new RandomSequence(0).FillNormal(y);
        double square = 0;
        for (int iteration = 0; iteration < PowerIterations && Norm(y) > 0; iteration++)
        {
            Scale(1 / Norm(y), y);
            rows.Product.Multiply(y, zeroY, zeroX, x);
            columns.Product.Multiply(x, zeroX, zeroY, y);
            square = Norm(y);
        }

        return Math.Sqrt(square);
    }

    /// <summary>One player's half of the iteration.</summary>
    private sealed class Side(double[] anchor, double[] anchorPayoffs, SparseProduct product)
    {
        private readonly double[] anchor = anchor;
        private readonly double[] payoffs = new double[anchor.Length];
        private readonly double[] move = new double[anchor.Length];

        /// <summary>Takes the other player's point to this player's payoffs.</summary>
        public SparseProduct Product => product;

        /// <summary>z, which reflection may take off the simplex.</summary>
        public double[] Point { get; } = new double[anchor.Length];

        /// <summary>T(z).</summary>
        public double[] Projected { get; } = new double[anchor.Length];

        /// <summary>The scaled payoffs at the anchor, less their mean there.</summary>
        public double[] Offset { get; } = new double[anchor.Length];

        /// <summary>z ← 2T(z) − z. Returns ‖T(z) − z‖².</summary>
        public double Reflect(Side other, double step)
        {
            double[] z = Point;
            double[] next = Projected;
            product.Multiply(other.Point, other.anchor, Offset, payoffs);
            Combine(1, z, step, payoffs, next);
            SimplexSet.Project(next, 1);
            Subtract(next, z, move);
            Combine(1, next, 1, move, z);
            for (int i = 0; i < z.Length; i++)
            {
                z[i] = next[i] == 0 && Math.Abs(z[i]) < Remnant ? 0 : z[i];
            }

            return Dot(move, move);
        }

        public void Restart(double scale)
        {
            anchor.CopyTo(Point, 0);
            double value = Dot(anchor, anchorPayoffs);
            for (int i = 0; i < Offset.Length; i++)
            {
                Offset[i] = (anchorPayoffs[i] - value) * scale;
            }
        }
    }
}
