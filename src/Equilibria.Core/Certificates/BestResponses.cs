using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Certificates;

/// <summary>
/// Seeks every player's best response by projected descent on its actual objective, from the point itself, from beside
/// it, and from far away. The gains are then measured on samples that the search did not see. A search can miss a
/// narrow, distant optimum; it never invents one.
/// </summary>
internal sealed class BestResponses
{
    private const int Replicates = 8;

    private readonly Problem game;
    private readonly Oracle oracle;
    private readonly SampleSet samples;
    private readonly double[] x,
        sizes,
        scratch,
        bestCosts;
    private readonly int[] owners;
    private readonly int players;

    public BestResponses(Run run, double[] x, Scales scales, double error)
    {
        (this.x, sizes, owners, players) = (
            x,
            scales.Point,
            run.Problem.Model.Owners(),
            run.Problem.Model.Players.Length
        );
        var skipped = new bool[players];
        game = Deviation.Of(run.Problem, x, skipped);
        (oracle, scratch, Moves, bestCosts, Regrets) = (
            new Oracle(game, run.Workplace),
            new double[game.Set.ScratchLength],
            [.. x],
            new double[players],
            new double[players]
        );
        var program = game.Programs.Mean(Quantity.Costs);
        double cost = program.SampleCost * (program.NeedsPass ? 200.0 : 10);
        samples = run.Samples(Purpose.Regret, -1, 4096, cost);
        oracle.Mean(Quantity.Costs, x, samples, bestCosts);
        Search(new RandomSequence((long)run.Key(Purpose.Regret, -2)), error);
        Measure(run, scales, error, cost / 4);
        for (int p = 0; p < players; p++)
        {
            if (skipped[p])
            {
                (Regrets[p], Unexamined) = (double.NaN, Unexamined + 1);
            }
        }
    }

    /// <summary>Each player's best response found, in its own entries.</summary>
    public double[] Moves { get; }

    public double[] Regrets { get; }

    public int Unexamined { get; }

    /// <summary>The players who gain more than sampling or the point's error can explain.</summary>
    public List<int> Gainers { get; } = [];

    private void Search(RandomSequence random, double error)
    {
        // Where each projection is a large solve of its own, only objectives that are seen not to be convex get the
        // full search.
        bool brief =
            game.Set.IsCostly
            && Convexity.Find(game, x, players, (at, costs) => oracle.Mean(Quantity.Costs, at, samples, costs)) is null;
        Descend([.. x], brief ? 2 : 40, 0);
        var offsets = new double[x.Length];
        int starts =
            brief ? 0
            : x.Length <= 10 && !game.Programs.Mean(Quantity.Costs).NeedsPass ? 16
            : 6;
        for (int start = 0; start < starts; start++)
        {
            var y = new double[x.Length];
            for (int i = 0; i < y.Length; i++)
            {
                offsets[i] =
                    start % 2 == 1 ? -offsets[i]
                    : start == 4 ? 1
                    : start == 0 ? random.NextProbe()
                    : 2 * random.NextUniform() - 1;
                double room = offsets[i] > 0 ? game.Upper[i] - x[i] : x[i] - game.Lower[i];
                y[i] =
                    x[i]
                    + offsets[i]
                        * Math.Min(
                            0.999 * room,
                            start < 2 ? 0.05 * sizes[i]
                                : double.IsFinite(room) && room < 1e4 * sizes[i] ? room
                                : (start < 8 ? 10 : 3) * sizes[i]
                        );
            }

            Descend(y, 30, Math.Max(1e-3, 3 * error));
        }
    }

    /// <summary>
    /// Projected gradient steps of Barzilai and Borwein's length, one length for each player. A player who comes within
    /// <paramref name="home"/> of its best so far stops.
    /// </summary>
    private void Descend(double[] y, int iterations, double home)
    {
        int n = y.Length;
        double[] trial = new double[n],
            gradient = new double[n],
            trialGradient = new double[n],
            costs = new double[players],
            trialCosts = new double[players];
        double[] lengths = Kernels.Filled(players, double.PositiveInfinity),
            squares = new double[players],
            curvatures = new double[players],
            moves = new double[players],
            distances = new double[players];
        game.Set.Project(y, scratch);
        Evaluate(y, costs, gradient);
        for (int i = 0; i < n; i++)
        {
            if (owners[i] >= 0 && gradient[i] != 0)
            {
                lengths[owners[i]] = Math.Min(
                    lengths[owners[i]],
                    (home == 0 ? 0.01 : 0.1) * sizes[i] / Math.Abs(gradient[i])
                );
            }
        }

        for (int p = 0; p < players; p++)
        {
            lengths[p] = double.IsFinite(lengths[p]) && double.IsFinite(costs[p]) ? lengths[p] : 0;
        }

        for (bool moving = true; moving && iterations-- > 0; )
        {
            for (int i = 0; i < n; i++)
            {
                trial[i] = owners[i] < 0 ? y[i] : y[i] - lengths[owners[i]] * gradient[i];
            }

            game.Set.Project(trial, scratch);
            Evaluate(trial, trialCosts, trialGradient);
            foreach (double[] totals in (double[][])[squares, curvatures, moves, distances])
            {
                Array.Clear(totals);
            }

            for (int i = 0; i < n; i++)
            {
                if (owners[i] is not (>= 0 and int p))
                {
                    continue;
                }

                double step = trial[i] - y[i];
                (squares[p], curvatures[p], moves[p]) = (
                    squares[p] + step * step,
                    curvatures[p] + step * (trialGradient[i] - gradient[i]),
                    Math.Max(moves[p], Math.Abs(step) / sizes[i])
                );
                if (trialCosts[p] < costs[p])
                {
                    (y[i], gradient[i]) = (trial[i], trialGradient[i]);
                }

                distances[p] = Math.Max(distances[p], Math.Abs(y[i] - Moves[i]) / sizes[i]);
            }

            moving = false;
            for (int p = 0; p < players; p++)
            {
                double secant = curvatures[p] > 0 ? squares[p] / curvatures[p] : double.PositiveInfinity;
                lengths[p] =
                    trialCosts[p] < costs[p] ? Math.Min(secant, 100 * lengths[p]) : Math.Min(secant, lengths[p] / 4);
                if (trialCosts[p] < costs[p])
                {
                    costs[p] = trialCosts[p];
                }

                if (moves[p] < 1e-7 || (distances[p] < home && costs[p] >= bestCosts[p]))
                {
                    lengths[p] = 0;
                }

                moving |= lengths[p] > 0;
            }
        }

        for (int i = 0; i < n; i++)
        {
            if (owners[i] >= 0 && costs[owners[i]] < bestCosts[owners[i]])
            {
                Moves[i] = y[i];
            }
        }

        for (int p = 0; p < players; p++)
        {
            bestCosts[p] = costs[p] < bestCosts[p] ? costs[p] : bestCosts[p];
        }
    }

    private void Evaluate(double[] y, double[] costs, double[] gradient)
    {
        oracle.Mean(Quantity.Costs, y, samples, costs);
        oracle.Mean(y, samples, Smoothing.None, [], gradient);
        foreach (ref double slope in gradient.AsSpan())
        {
            slope = double.IsFinite(slope) ? slope : 0;
        }

        foreach (ref double cost in costs.AsSpan())
        {
            cost = double.IsFinite(cost) ? cost : double.PositiveInfinity;
        }
    }

    /// <summary>
    /// A convex objective never gains more than its gradient promises, so a gain beyond that is proof against the
    /// point, however small the point's error.
    /// </summary>
    private void Measure(Run run, Scales scales, double error, double cost)
    {
        int replicates = run.Problem.IsSampled ? Replicates : 1;
        double[] before = new double[players],
            after = new double[players],
            gradient = new double[x.Length];
        double[] gains = new double[players],
            squares = new double[players],
            promised = new double[players],
            energies = new double[players],
            distances = new double[players];
        for (int r = 0; r < replicates; r++)
        {
            var fresh = run.Samples(Purpose.Regret, r, 4096, cost);
            oracle.Mean(Quantity.Costs, x, fresh, before);
            oracle.Mean(Quantity.Costs, Moves, fresh, after);
            oracle.Mean(x, fresh, Smoothing.None, [], gradient);
            for (int p = 0; p < players; p++)
            {
                (gains[p], squares[p]) = (
                    gains[p] + (before[p] - after[p]) / replicates,
                    squares[p] + Math.Pow(before[p] - after[p], 2) / replicates
                );
            }

            for (int i = 0; i < x.Length; i++)
            {
                if (owners[i] >= 0 && Moves[i] != x[i])
                {
                    promised[owners[i]] += gradient[i] * (x[i] - Moves[i]) / replicates;
                }
            }
        }

        for (int i = 0; i < x.Length; i++)
        {
            if (owners[i] is >= 0 and int p)
            {
                (energies[p], distances[p]) = (
                    energies[p] + scales.Map[i] * Math.Max(sizes[i], Math.Abs(Moves[i] - x[i])),
                    Math.Max(distances[p], Math.Abs(Moves[i] - x[i]) / sizes[i])
                );
            }
        }

        for (int p = 0; p < players; p++)
        {
            double noise =
                replicates == 1 ? 0 : 5 * Math.Sqrt(Math.Max(0, squares[p] - gains[p] * gains[p]) / (replicates - 1));
            double real = gains[p] - noise - 1e-7 * energies[p] - 1e-13 * Math.Abs(before[p]);
            Regrets[p] = Math.Max(0, gains[p]);
            if (real > 0 && distances[p] > 3 * error && (real > 1.5 * promised[p] || real > 30 * error * energies[p]))
            {
                Gainers.Add(p);
            }
        }
    }
}
