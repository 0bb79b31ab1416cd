using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;
using Equilibria.Verification.Certificates;

namespace Equilibria.Verification.BestResponse;

/// <summary>
/// Seeks every player's best response at once, in a <see cref="UnilateralGame"/>'s game: by projected descent on its
/// actual objective, from the point itself, from beside it, and from far away. A search can miss a narrow, distant
/// optimum; it never invents one.
/// </summary>
internal sealed class ResponseSearch
{
    private const int StepsFromThePoint = 40;

    private const int StepsFromAfar = 30;

    /// <summary>Starts come in opposite pairs. A small game that needs no pass over samples can afford more.</summary>
    private const int UsualStarts = 6;

    private const int StartsIfSmall = 16;
    private const int SmallDimension = 10;

    /// <summary>A first step moves a player by this fraction of its size, from the point and from elsewhere.</summary>
    private const double FirstMoveFromThePoint = 0.01;

    private const double FirstMoveFromAfar = 0.1;

    /// <summary>
    /// A step that succeeds may be followed by one this much longer, and one that fails is followed by one this much
    /// shorter.
    /// </summary>
    private const double MostGrowth = 100;

    private const double LeastShrinking = 4;

    /// <summary>A player that moves by less than this fraction of its size has come to rest.</summary>
    private const double AtRest = 1e-7;

    /// <summary>
    /// A descent that comes this near the best response so far, or within the point's error, would only find it again.
    /// </summary>
    private const double LeastHome = 1e-3;

    private const double SolveTolerance = 1e-9;

    /// <summary>A response must meet its constraints to this fraction of their terms.</summary>
    private const double Feasible = 1e-9;

    private readonly Problem game;
    private readonly FeasibleSet set;
    private readonly Oracle oracle;
    private readonly SampleSet samples;
    private readonly double[] x;
    private readonly double[] sizes;
    private readonly double[] scratch;
    private readonly double[] bestCosts;
    private readonly double[] firstCosts;
    private readonly int[] owners;
    private bool[]? hasGradient;

    public ResponseSearch(Oracle oracle, SampleSet samples, double[] x, double[] sizes)
    {
        this.oracle = oracle;
        this.samples = samples;
        this.x = x;
        this.sizes = sizes;
        game = oracle.Problem;
        set = ConvexRegion.Of(game);
        owners = game.Model.Owners();
        scratch = new double[set.ScratchLength];
        Moves = [.. x];
        bestCosts = new double[game.Model.Players.Length];
        Costs(x, bestCosts);
        firstCosts = [.. bestCosts];
    }

    /// <summary>Each player's best response found, in its own entries.</summary>
    public double[] Moves { get; }

    /// <summary>What a player gains by its response, on the samples of the search.</summary>
    public double GainOf(int player) => firstCosts[player] - bestCosts[player];

    private int Players => bestCosts.Length;

    private KktSystem Conditions
    {
        get
        {
            if (field is null)
            {
                field = new KktSystem(game, oracle.Pool) { Samples = samples };
                field.Widths.Resolution = SolveTolerance;
            }

            return field;
        }
    }

    public void Run(RandomSequence random, double error, bool isConvex)
    {
        Improve([.. x], StepsFromThePoint, FirstMoveFromThePoint, home: 0);

        if (isConvex)
        {
            return;
        }

        // Where each start is a large solve of its own, only a problem that is seen not to be convex gets the others.
        bool looksNonConvex =
            (set.IsCostly && MidpointConvexityTest.Find(game, x, Graph.None, Players, Costs) is not null)
            || ConstraintConvexity.FindsNonConvex(game);
        if (looksNonConvex)
        {
            LeaveSaddle();
        }
        else if (set.IsCostly)
        {
            return;
        }

        bool isSmall = x.Length <= SmallDimension && !game.Programs.Mean(Quantity.Costs).NeedsPass;
        var offsets = new double[x.Length];
        for (int start = 0; start < (isSmall ? StartsIfSmall : UsualStarts); start++)
        {
            var y = new double[x.Length];
            for (int i = 0; i < y.Length; i++)
            {
                offsets[i] = start switch
                {
                    _ when start % 2 == 1 => -offsets[i],
                    0 => random.NextProbe(),
                    4 => 1,
                    _ => random.NextSigned(),
                };
                y[i] = x[i] + offsets[i] * Radius(start, i, upwards: offsets[i] > 0);
            }

            Improve(y, StepsFromAfar, FirstMoveFromAfar, home: Math.Max(LeastHome, BestResponses.ErrorsApart * error));
        }
    }

    /// <summary>
    /// How far a start lies: the first pair beside the point, and the others almost at a bound, or several sizes away
    /// if none is near.
    /// </summary>
    private double Radius(int start, int i, bool upwards)
    {
        const double Beside = 0.05;
        const double AlmostAll = 0.999;
        const double Far = 10;
        const double LessFar = 3;
        double slack = upwards ? game.Upper[i] - x[i] : x[i] - game.Lower[i];
        double wanted = start switch
        {
            < 2 => Beside * sizes[i],
            _ when slack < Problem.ModestWidth * sizes[i] => slack,
            < 8 => Far * sizes[i],
            _ => LessFar * sizes[i],
        };
        return Math.Min(AlmostAll * slack, wanted);
    }

    private void Improve(double[] start, int steps, double firstMove, double home)
    {
        if (set.IsCostly)
        {
            Solve(start);
        }
        else
        {
            Descend(start, steps, firstMove, home);
        }
    }

    /// <summary>
    /// Newton's method is drawn to a saddle point as to a minimum. A direction of negative curvature leads away from
    /// it.
    /// </summary>
    private void LeaveSaddle()
    {
        const double Longest = 16;
        const double Shortest = 1e-3;
        if (NegativeCurvature.At(Conditions, x) is not { } direction)
        {
            return;
        }

        double unit = 1 / Kernels.MaxAbs(Indices.Select(x.Length, i => direction[i] / sizes[i]));
        for (double length = Longest; Math.Abs(length) >= Shortest; length /= -2)
        {
            var trial = new Position(new double[x.Length], Players);
            Kernels.Combine(1, x, length * unit, direction, trial.Point);
            Evaluate(trial);
            KeepIfBest(trial);
        }

        Descend([.. Moves], StepsFromThePoint, FirstMoveFromThePoint, home: 0);
    }

    /// <summary>Where a projection would be a solve of its own, the players' problems are solved directly.</summary>
    private void Solve(double[] start)
    {
        var system = Conditions;
        var solver = new McpSolver(system);
        if (
            !solver.Solve(system.Extend(start), StartStrategy.Warm with { TriesActiveSetFirst = false }, SolveTolerance)
        )
        {
            return;
        }

        var reached = new Position(solver.Current.Point[..x.Length], Players);
        Costs(reached.Point, reached.Costs);
        KeepIfBest(reached);
    }

    /// <summary>
    /// Projected gradient steps of Barzilai and Borwein's length, one length for each player. A length of zero means
    /// that the player has stopped.
    /// </summary>
    private void Descend(double[] start, int steps, double firstMove, double home)
    {
        Position current = new(start, Players);
        Position trial = new(new double[start.Length], Players);
        var secants = new Secant[Players];
        Evaluate(current);
        double[] lengths = FirstLengths(current, firstMove);
        bool anyMoves = true;
        for (int step = 0; step < steps && anyMoves; step++)
        {
            for (int i = 0; i < start.Length; i++)
            {
                trial.Point[i] =
                    owners[i] < 0 ? current.Point[i] : current.Point[i] - lengths[owners[i]] * current.Gradient[i];
            }

            Evaluate(trial);
            RefusePlateaus(trial);
            KeepImprovements(current, trial, secants);
            anyMoves = false;
            for (int p = 0; p < Players; p++)
            {
                bool improved = trial.Costs[p] < current.Costs[p];
                if (improved)
                {
                    current.Costs[p] = trial.Costs[p];
                }

                bool isHome = secants[p].FromBest < home && current.Costs[p] >= bestCosts[p];
                double longest = improved ? MostGrowth * lengths[p] : lengths[p] / LeastShrinking;
                lengths[p] = isHome || secants[p].Move < AtRest ? 0 : Math.Min(secants[p].Length, longest);
                anyMoves |= lengths[p] > 0;
            }
        }

        KeepIfBest(current);
    }

    /// <summary>
    /// A step onto a plateau that is no better than the best response so far would end the descent, and may have jumped
    /// over something better. It counts as failed, so that shorter ones are tried.
    /// </summary>
    private void RefusePlateaus(Position at)
    {
        hasGradient ??= new bool[Players];
        Array.Clear(hasGradient);
        for (int i = 0; i < owners.Length; i++)
        {
            if (owners[i] >= 0)
            {
                hasGradient[owners[i]] |= at.Gradient[i] != 0;
            }
        }

        for (int p = 0; p < Players; p++)
        {
            if (!hasGradient[p] && at.Costs[p] >= bestCosts[p])
            {
                at.Costs[p] = double.PositiveInfinity;
            }
        }
    }

    private double[] FirstLengths(Position from, double firstMove)
    {
        double[] lengths = Kernels.Filled(Players, double.PositiveInfinity);
        for (int i = 0; i < owners.Length; i++)
        {
            if (owners[i] >= 0 && from.Gradient[i] != 0)
            {
                lengths[owners[i]] = Math.Min(lengths[owners[i]], firstMove * sizes[i] / Math.Abs(from.Gradient[i]));
            }
        }

        for (int p = 0; p < Players; p++)
        {
            lengths[p] = double.IsFinite(lengths[p]) && double.IsFinite(from.Costs[p]) ? lengths[p] : 0;
        }

        return lengths;
    }

    /// <summary>Measures each player's step, and takes it if it lowered that player's cost.</summary>
    private void KeepImprovements(Position current, Position trial, Secant[] secants)
    {
        Array.Clear(secants);
        for (int i = 0; i < owners.Length; i++)
        {
            int p = owners[i];
            if (p < 0)
            {
                continue;
            }

            ref var secant = ref secants[p];
            double step = trial.Point[i] - current.Point[i];
            secant.Squares += step * step;
            secant.Curvature += step * (trial.Gradient[i] - current.Gradient[i]);
            secant.Move = Math.Max(secant.Move, Math.Abs(step) / sizes[i]);
            if (trial.Costs[p] < current.Costs[p])
            {
                current.Point[i] = trial.Point[i];
                current.Gradient[i] = trial.Gradient[i];
            }

            secant.FromBest = Math.Max(secant.FromBest, Math.Abs(current.Point[i] - Moves[i]) / sizes[i]);
        }
    }

    /// <summary>In badly scaled units a projection can miss its set by enough to look like a gain.</summary>
    private void KeepIfBest(Position reached)
    {
        foreach (var constraint in Feasibility.Missed(oracle, reached.Point, Feasible))
        {
            reached.Costs[constraint.Owner] = double.PositiveInfinity;
        }

        for (int i = 0; i < owners.Length; i++)
        {
            if (owners[i] >= 0 && reached.Costs[owners[i]] < bestCosts[owners[i]])
            {
                Moves[i] = reached.Point[i];
            }
        }

        for (int p = 0; p < Players; p++)
        {
            if (reached.Costs[p] < bestCosts[p])
            {
                bestCosts[p] = reached.Costs[p];
            }
        }
    }

    private void Costs(ReadOnlySpan<double> at, Span<double> costs) => oracle.Mean(Quantity.Costs, at, samples, costs);

    /// <summary>Projects a position, and fills in the rest. Where a cost is undefined it counts as infinite.</summary>
    private void Evaluate(Position at)
    {
        set.Project(at.Point, scratch);
        Costs(at.Point, at.Costs);
        oracle.Mean(at.Point, samples, Smoothing.None, [], at.Gradient);
        foreach (ref double derivative in at.Gradient.AsSpan())
        {
            derivative = double.IsFinite(derivative) ? derivative : 0;
        }

        foreach (ref double cost in at.Costs.AsSpan())
        {
            cost = double.IsFinite(cost) ? cost : double.PositiveInfinity;
        }
    }

    /// <summary>
    /// What one player's step showed. Move and FromBest are the largest over its variables, relative to their sizes.
    /// </summary>
    private struct Secant
    {
        public double Squares;
        public double Curvature;
        public double Move;
        public double FromBest;

        public readonly double Length => Curvature > 0 ? Squares / Curvature : double.PositiveInfinity;
    }

    private sealed class Position(double[] point, int players)
    {
        public double[] Point { get; } = point;

        public double[] Gradient { get; } = new double[point.Length];

        public double[] Costs { get; } = new double[players];
    }
}
