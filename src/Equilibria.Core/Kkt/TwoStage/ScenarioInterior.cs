using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// Mehrotra's predictor-corrector method over both stages at once. All scenarios take the same share of a step.
/// </summary>
internal sealed class ScenarioInterior(ScenarioSystem system, ScenarioMatrix matrix)
{
    /// <summary>Natural sizes grow by at most this factor in a step, lest a flat stretch inflate them.</summary>
    private const double MostGrowth = 2;

    /// <summary>
    /// Natural sizes are final once the products are below this share of the largest energy. A player who builds
    /// nothing has no size of its own, and would otherwise shrink with the level for ever.
    /// </summary>
    private const double SizesAreFinal = 1e-4;

    /// <summary>
    /// A step goes this share of the way to the nearest bound, and more where the predictor did. Among many scenarios
    /// one is always near a kink, and would jam the next step if this one took it too near.
    /// </summary>
    private const double LeastShareToBound = 0.9;

    private const double MostShareToBound = 0.995;

    /// <summary>A careful step keeps further off, and lowers the level by no more than this.</summary>
    private const double CarefulShareToBound = 0.8;

    private const double CarefulFall = 0.1;

    /// <summary>A curved residual may grow to this many times the root of the relative level.</summary>
    private const double Leeway = 10;

    /// <summary>
    /// A curved step is pulled back to its start by this share of the relative level. No barrier holds a free variable,
    /// and at a start that is the same in all scenarios, a contract on a price looks free of risk and worth any amount.
    /// </summary>
    private const double Damping = 0.1;

    private const int MostHalvings = 20;

    private readonly LaneBarrier recourse = new(system.Recourse, system.Scenarios.Weights.Column(0));
    private readonly LaneBarrier first = new(system.First, [1]);
    private State state;

    /// <summary>The larger of the barrier's relative level and the scaled residual, before the last step.</summary>
    public double Distance => Math.Max(state.Complementarity, state.Residual);

    /// <summary>The same in the scenario that lags most.</summary>
    public double WorstDistance => Math.Max(Distance, state.WorstComplementarity);

    public double Residual => state.Residual;

    public double Complementarity => state.Complementarity;

    /// <summary>The share of the last step that was taken.</summary>
    public double Share { get; private set; }

    private int Bounds => Math.Max(1, recourse.Count + first.Count);
    private bool IsAffine => system.Jacobian.IsAffine;

    /// <summary>False if the map is not finite inside the box near the start.</summary>
    /// <param name="start">A value for each place, for all scenarios.</param>
    /// <param name="isCareful">Whether to keep near the central path, which takes about twice the steps.</param>
    public bool Start(double[] start, bool isCareful)
    {
        if (ScenarioStart.Enter(system, start) is not { } weights)
        {
            return false;
        }

        state = new State
        {
            IsCareful = isCareful,
            Level = 1,
            Weight = Kernels.MaxAbs(weights),
            Complementarity = 1,
            Residual = 1,
        };
        recourse.Centre(weights, state.Level);
        first.Centre(weights.AsSpan(system.First.Offset), state.Level);
        return true;
    }

    /// <summary>False if no step could be taken.</summary>
    public bool Step()
    {
        Measure();
        var predicted = matrix.Substitute(Follow);
        double reach = Math.Min(1, 1 / predicted.Largest);
        double level = Target(LevelAfter(predicted, reach));

        // After a short predictor, its second-order term is partly wrong.
        double secondOrder = state.IsCareful ? reach * reach : 1;
        matrix.Eliminate((stage, group, _) => BarrierOf(stage).Aim(group, level, secondOrder));
        var corrected = matrix.Substitute(Follow);

        double shareToBound = state.IsCareful
            ? CarefulShareToBound
            : Math.Clamp(reach, LeastShareToBound, MostShareToBound);
        double longest = Math.Min(1, shareToBound / corrected.Largest);
        if (!(longest > 0) || !double.IsFinite(corrected.First))
        {
            return false;
        }

        Share = Take(corrected, longest);
        state.Pull.Learn(Share, longest);
        return Share > 0 || (!IsAffine && !state.Pull.IsSpent);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref state);
        recourse.Transfer(archive);
        first.Transfer(archive);
    }

    private LaneBarrier BarrierOf(Stage stage) => stage == system.First ? first : recourse;

    private double RootMeanSquare(Reading reading) => Math.Sqrt(reading.Third / system.Conditions.Size);

    /// <summary>Measures the point, and factorizes for the step that aims every product at zero.</summary>
    private void Measure()
    {
        system.Linearize();
        if (!IsAffine && state.Level * state.Weight > SizesAreFinal * Kernels.MaxAbs(system.ProductScales()))
        {
            TypicalScenario.SetUnits(system, MostGrowth);
        }

        var reading = matrix.Factorize(Predict);
        state.Level = reading.First / Bounds;
        state.Complementarity = reading.Second / Bounds;
        state.WorstComplementarity = reading.Largest / Bounds;
        state.Residual = RootMeanSquare(reading);
    }

    private void Predict(Stage stage, int group, Seat seat)
    {
        var barrier = BarrierOf(stage);
        barrier.Predict(group, seat);
        barrier.MeasureImbalance(group, seat, share: 0, state.Level);
        var point = stage.Point[group];
        var scale = stage.Scale[group];
        double pull = IsAffine ? 0 : state.Pull.Value + Damping * Math.Min(1, state.Complementarity);
        for (int i = 0; i < scale.Length && pull > 0; i++)
        {
            seat.Diagonal[i] += pull * scale[i] / Vector.MaxNative(Vector.Abs(point[i]), new Lane(stage.Typical[i]));
        }
    }

    private void Follow(Stage stage, int group, Seat seat) => BarrierOf(stage).Follow(group, seat);

    private double LevelAfter(Reading step, double share) =>
        Math.Max(0, state.Level + share * (step.First + share * step.Second) / Bounds);

    /// <summary>The lower the predictor could bring the level, the lower the aim.</summary>
    private double Target(double predicted)
    {
        double fall = predicted < state.Level ? Math.Pow(predicted / state.Level, 3) : 1;
        return state.Level * Math.Max(fall, state.IsCareful ? CarefulFall : 0);
    }

    /// <summary>Moves as far along the step as is safe. Returns that share, or 0.</summary>
    private double Take(Reading step, double longest)
    {
        system.Swap();
        double share = longest;
        for (int halvings = 0; halvings <= MostHalvings; halvings++, share /= 2)
        {
            system.Everywhere((stage, group, _) => stage.Advance(group, share));
            double level = LevelAfter(step, share);
            if (system.TryEvaluate() && (IsAffine || IsBalanced(share, level)))
            {
                system.Everywhere((stage, group, _) => BarrierOf(stage).Move(group, share));
                state.Level = level;
                return share;
            }
        }

        system.Swap();
        system.TryEvaluate();
        return 0;
    }

    /// <summary>
    /// Whether the residual has fallen by a quarter of what a linear map's would, or is still small beside the level.
    /// </summary>
    private bool IsBalanced(double share, double level)
    {
        double residual = RootMeanSquare(
            system.Everywhere((stage, group, seat) => BarrierOf(stage).MeasureImbalance(group, seat, share, level))
        );
        return residual <= Math.Max((1 - share / 4) * state.Residual, Leeway * Math.Sqrt(state.Complementarity));
    }

    private struct State
    {
        public bool IsCareful;
        public double Level;

        /// <summary>The largest weight of a bound.</summary>
        public double Weight;

        public double Complementarity;
        public double WorstComplementarity;
        public double Residual;
        public ProximalWeight Pull;
    }
}
