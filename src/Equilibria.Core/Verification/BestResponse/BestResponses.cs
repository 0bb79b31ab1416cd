using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Verification.BestResponse;

/// <summary>
/// What each player gains by the best response that a <see cref="ResponseSearch"/> finds, measured on samples that the
/// search did not see.
/// </summary>
internal sealed class BestResponses
{
    /// <summary>A response within this many of the point's errors cannot be told from the point.</summary>
    public const double ErrorsApart = 3;

    private const int Replicates = 8;
    private const int MostSamples = 4096;

    /// <summary>
    /// About how many evaluations of the costs a search is worth, with and without a pass over the samples for each.
    /// </summary>
    private const double PassesInSearch = 200;

    private const double MomentsInSearch = 10;

    /// <summary>Standard errors that a gain must exceed. It is many, since there may be very many players.</summary>
    private const double StandardErrors = 5;

    /// <summary>The fraction of its terms by which the gradient at a verified point may be off.</summary>
    private const double GradientError = SolverSettings.FeasibilityTolerance;

    /// <summary>The fraction of its terms that rounding may take from a cost that is a long sum.</summary>
    private const double CostRounding = 1e-13;

    /// <summary>
    /// A convex objective never gains more than its gradient promises, so a gain this many times that is proof against
    /// the point, however small the point's error.
    /// </summary>
    private const double BeyondConvex = 1.5;

    /// <summary>
    /// A gain of this many times the point's error, times the cost's terms, is too much for that error to explain.
    /// </summary>
    private const double BeyondError = 30;

    /// <summary>A point with no more than this error counts as exact.</summary>
    private const double ExactError = 1e-6;

    private readonly Run run;
    private readonly Oracle oracle;
    private readonly double[] x;
    private readonly int[] owners;
    private readonly Gain[] gains;

    public BestResponses(Run run, double[] x, double error, bool isConvex, long leastSamples = 0)
    {
        int players = run.Problem.Model.Players.Length;
        var skipped = new bool[players];
        var game = UnilateralGame.Of(run.Problem, x, skipped);
        this.run = run;
        this.x = x;
        owners = run.Problem.Model.Owners();
        oracle = new Oracle(game, run.Pool);
        gains = new Gain[players];

        var program = game.Programs.Mean(Quantity.Costs);
        double cost = program.SampleCost * (program.NeedsPass ? PassesInSearch : MomentsInSearch);
        var samples = run.Samples(Purpose.Regret, -1, MostSamples, cost, leastSamples);
        double[] magnitudes = Indices.Select(x.Length, i => run.Problem.Magnitude(i, x[i]));
        var search = new ResponseSearch(oracle, samples, x, magnitudes);
        search.Run(new RandomSequence((long)run.Key(Purpose.Regret, -2)), error, isConvex);
        Moves = search.Moves;

        // Each replicate is evaluated far less often than the search's samples were, so it can be larger.
        MeasureGains(cost / 4);
        MeasureMoves(magnitudes, GradientSizes(samples));

        if (run.Problem.IsSampled)
        {
            SampleSet Fresh(int r) => run.Samples(Purpose.Regret, Replicates + r, MostSamples, cost, leastSamples);
            var second = new ResponseSearch(oracle, Fresh(Replications.Count), x, magnitudes);
            second.Run(new RandomSequence(0), error, isConvex: true);
            Bounds = BoundsFrom([search, second], Fresh, samples.Count, skipped);
        }

        Regrets = new double[players];
        for (int p = 0; p < players; p++)
        {
            Regrets[p] = skipped[p] ? double.NaN : Math.Max(0, gains[p].Mean);
            Bounds?[p] = Math.Max(Bounds[p], Regrets[p]);
            Examined += skipped[p] ? 0 : 1;
            if (IsReal(gains[p], error))
            {
                Gainers.Add(p);
            }
        }
    }

    /// <summary>Each player's best response found, in its own entries.</summary>
    public double[] Moves { get; }

    /// <summary>NaN for a player that was not examined.</summary>
    public double[] Regrets { get; }

    /// <summary>Their 95% upper bounds; null unless the problem is sampled.</summary>
    public double[]? Bounds { get; }

    public int Examined { get; }

    /// <summary>The players who gain more than sampling or the point's error can explain.</summary>
    public List<int> Gainers { get; } = [];

    private int SetsMeasured => run.Problem.IsSampled ? Replicates : 1;

    private bool IsExact(double error) => !run.Problem.IsSampled && error <= ExactError;

    /// <summary>
    /// The averaged two-replication procedure (Bayraksan and Morton 2006). On its own samples, a best response gains at
    /// least what the true one does. The error of that gain is measured on others of the same size.
    /// </summary>
    private double[] BoundsFrom(ResponseSearch[] searches, Func<int, SampleSet> fresh, long count, bool[] skipped)
    {
        int players = gains.Length;
        var before = new double[players];
        double[] table = Replications.Table(searches.Length * players, (r, changes) =>
        {
            var samples = fresh(r);
            oracle.Mean(Quantity.Costs, x, samples, before);
            for (int k = 0; k < searches.Length; k++)
            {
                var after = changes.AsSpan(k * players, players);
                oracle.Mean(Quantity.Costs, searches[k].Moves, samples, after);
                Kernels.Subtract(before, after, after);
            }
        });
        return Indices.Select(players, p =>
            skipped[p] ? double.NaN : (BoundOf(0, p) + BoundOf(1, p)) / 2 + Unresolved(p)
        );

        // Between two sampled kinks the cost can be flat, and every gain zero. They lie about 1/N of the variable
        // apart, and the gradient jumps by about 1/N of its terms at each.
        double Unresolved(int p) => run.Problem.Kinks.AnyRandom ? gains[p].Terms / count / count : 0;

        double BoundOf(int k, int p) =>
            searches[k].GainOf(p)
            + Replications.OneSided * Replications.Deviation(Replications.Row(table, k * players + p));
    }

    private void MeasureGains(double cost)
    {
        int sets = SetsMeasured;
        double[] before = new double[gains.Length];
        double[] after = new double[gains.Length];
        double[] gradient = new double[x.Length];
        for (int r = 0; r < sets; r++)
        {
            var fresh = run.Samples(Purpose.Regret, r, MostSamples, cost);
            oracle.Mean(Quantity.Costs, x, fresh, before);
            oracle.Mean(Quantity.Costs, Moves, fresh, after);
            oracle.Mean(x, fresh, Smoothing.None, [], gradient);
            for (int p = 0; p < gains.Length; p++)
            {
                double gain = before[p] - after[p];
                gains[p].Mean += gain / sets;
                gains[p].MeanSquare += gain * gain / sets;
                gains[p].Cost = before[p];
            }

            for (int i = 0; i < x.Length; i++)
            {
                if (owners[i] >= 0 && Moves[i] != x[i])
                {
                    gains[owners[i]].Promised += gradient[i] * (x[i] - Moves[i]) / sets;
                    gains[owners[i]].Sensitivity += Math.Abs(gradient[i] * x[i]) / sets;
                }
            }
        }
    }

    private TermSize[] GradientSizes(SampleSet samples)
    {
        var problem = run.Problem;
        var point = OneStagePoint.AtVariables(run, x, samples);
        var plan = new TermPlan(point.Layout, problem.Model.Graph, problem.Programs.Roots(Quantity.Map), places: null);
        return new TermEvaluator(point, plan).Evaluate(perScenario: 0);
    }

    private void MeasureMoves(double[] magnitudes, TermSize[] gradients)
    {
        for (int i = 0; i < x.Length; i++)
        {
            if (owners[i] < 0)
            {
                continue;
            }

            ref var gain = ref gains[owners[i]];
            double move = Math.Abs(Moves[i] - x[i]);
            gain.TermsAlongMove += gradients[i].Padded * move;
            gain.Terms += gradients[i].Padded * Math.Max(Math.Abs(x[i]), move);
            gain.Distance = Math.Max(gain.Distance, move / magnitudes[i]);
        }
    }

    private bool IsReal(Gain gain, double error)
    {
        if (!(gain.Distance > ErrorsApart * error))
        {
            return false;
        }

        double rounding = CostRounding * (gain.Terms + Math.Abs(gain.Cost)) + GradientError * gain.TermsAlongMove;
        if (IsExact(error))
        {
            return gain.Mean > rounding + ErrorsApart * error * gain.Sensitivity;
        }

        double variance = Math.Max(0, gain.MeanSquare - gain.Mean * gain.Mean);
        double noise = SetsMeasured == 1 ? 0 : StandardErrors * Math.Sqrt(variance / (SetsMeasured - 1));
        double sure = gain.Mean - noise - rounding;
        return sure > 0 && (sure > BeyondConvex * gain.Promised || sure > BeyondError * error * gain.Terms);
    }

    /// <summary>What one player gains by moving.</summary>
    private struct Gain
    {
        public double Mean;
        public double MeanSquare;
        public double Cost;

        /// <summary>Σ |∂f/∂xᵢ·xᵢ|: what a relative error in the point does to the cost.</summary>
        public double Sensitivity;

        /// <summary>The gain that the gradient at the point predicts.</summary>
        public double Promised;

        /// <summary>
        /// The size of the gradient's terms times that of the variables: revenue and cost, not their difference.
        /// </summary>
        public double Terms;

        /// <summary>The same, times the move.</summary>
        public double TermsAlongMove;

        /// <summary>The largest move of one of its variables, over that variable's size.</summary>
        public double Distance;
    }
}
