using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// Mehrotra's predictor-corrector method for a <see cref="Mcp"/>. Where H is not affine, a step is shortened
/// until Newton's model holds along it, and a proximal term grows for as long as steps must be shortened much.
/// </summary>
internal sealed class InteriorPoint(Mcp system, KktSolver matrix, Scaling scaling)
{
    /// <summary>
    /// A start that is given is moved this share of its size off the bounds. Where H is undefined there, the margin
    /// shrinks by the same factor, down to the least.
    /// </summary>
    private const double GivenStartMargin = 0.01;

    private const double LeastMargin = 1e-9;

    /// <summary>The first level of the barrier from a start that is given, low enough for it to matter.</summary>
    private const double GivenStartLevel = 0.03;

    /// <summary>
    /// A linear program does best with equal products, so its weights are evened out by up to this factor. It is
    /// finite so that parts of a model which have nothing to do with each other keep their own scales.
    /// </summary>
    private const double MostEvening = 1e6;

    /// <summary>Natural sizes grow by at most this factor in a step, lest a flat stretch inflate them.</summary>
    private const double MostGrowth = 2;

    /// <summary>The first share of a curved residual that the level stays above.</summary>
    private const double FirstCaution = 0.01;

    /// <summary>
    /// After a predictor shorter than this, its second-order term is mostly wrong, and is scaled down.
    /// </summary>
    private const double ShortPredictor = 0.1;

    /// <summary>A step goes at least this share of the way to the nearest bound, and more as the level falls.</summary>
    private const double LeastShareToBound = 0.99;

    private const double MostShareToBound = 0.9999;

    /// <summary>Linear systems are solved to this share of what is left to do.</summary>
    private const double Accuracy = 1e-3;

    private readonly Barrier barrier = new(system);
    private readonly LineSearch line = new(system, matrix, scaling);
    private readonly double[] forces = new double[system.Size];
    private readonly double[] stiffness = new double[system.Size];
    private readonly double[] diagonal = new double[system.Size];
    private readonly double[] right = new double[system.Size];
    private readonly double[] step = new double[system.Size];
    private readonly double[] weights = new double[system.Size];
    private State state;

    public Iterate Current { get; } = new(system.Size);

    /// <summary>Which bounds are thought to hold at the solution.</summary>
    public Side[] Sides { get; } = new Side[system.Size];

    /// <summary>The larger of the barrier's level and the scaled residual, before the last step.</summary>
    public double Distance => Math.Max(state.Complementarity, state.Residual);

    public double Residual => state.Residual;

    public double Complementarity => state.Complementarity;

    public bool SidesAreSteady => state.ChangedSides == 0;

    /// <summary>The share of the last step that was taken.</summary>
    public double Share => state.Share;

    private double Noise => Accuracy * Math.Min(1, Distance);

    /// <summary>False if H is not finite inside the box near the start.</summary>
    public bool Start(ReadOnlySpan<double> z, StartStrategy strategy)
    {
        bool spreads = strategy.IsCold || system.IsAffine;
        bool ignoresStart = strategy.IsCold && system.IsAffine;
        state = new State
        {
            RequiresDescent = strategy.RequiresDescent,
            Level = 1,
            NextLevel = spreads ? 1 : GivenStartLevel,
            Residual = 1,
            Caution = FirstCaution,
        };
        Array.Clear(Sides);
        var origin = line.Trial;
        for (int i = 0; i < z.Length; i++)
        {
            origin.Point[i] = ignoresStart ? system.Clamp(i, 0) : z[i];
        }

        if (!system.TryEvaluate(origin))
        {
            return false;
        }

        double evening = ignoresStart ? MostEvening : 1;
        Weigh(origin, evening);
        for (double margin = spreads ? 1 : GivenStartMargin; margin > LeastMargin; margin *= GivenStartMargin)
        {
            if (MoveInside(origin.Point, margin))
            {
                Weigh(Current, evening);
                barrier.Centre(Current.Point, scaling.Size, weights, state.NextLevel);
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Lets the barrier fall further below the residual, once that is seen not to measure the distance to a solution.
    /// </summary>
    public void Relax() => state.Caution /= 10;

    /// <summary>False if no step could be taken.</summary>
    public bool Step()
    {
        if (system.AdaptSmoothing(Current.Point) && !system.TryEvaluate(Current))
        {
            return false;
        }

        var jacobian = system.Linearize(Current.Point);
        Measure(jacobian);
        if (!Predict(jacobian))
        {
            return false;
        }

        double longest = barrier.IsEmpty ? 1 : Correct();
        if (!(longest > 0))
        {
            return false;
        }

        state.Share = TakeShare(new NewtonStep(Current, jacobian, step, stiffness, Noise), longest);
        if (state.Share == 0)
        {
            return !system.IsAffine && !state.Pull.IsSpent;
        }

        state.NextLevel = Math.Min(1, barrier.LevelAfter(Math.Min(1, state.Share)));
        barrier.Move(state.Share);
        line.Trial.CopyTo(Current);
        return true;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref state);
        archive.Transfer(Sides);
        Current.Transfer(archive);
        barrier.Transfer(archive);
    }

    /// <summary>Weighs each unknown by its energy at a point, raised by up to a factor towards the largest.</summary>
    private void Weigh(Iterate at, double evening)
    {
        scaling.Measure(system.Linearize(at.Point), at);
        Kernels.Multiply(scaling.Size, scaling.Row, weights);
        double largest = Kernels.MaxAbs(weights);
        foreach (ref double weight in weights.AsSpan())
        {
            weight = Math.Min(largest, evening * weight);
        }
    }

    private bool MoveInside(double[] z, double margin)
    {
        for (int i = 0; i < z.Length; i++)
        {
            double size = Math.Sqrt(weights[i] * scaling.Size[i] / scaling.Row[i]);
            double distance = Math.Min(margin * size, (system.Upper[i] - system.Lower[i]) / 2);
            Current.Point[i] = Kernels.Clamp(z[i], system.Lower[i] + distance, system.Upper[i] - distance);
        }

        if (!system.IsAffine)
        {
            system.UpdateDefined(Current.Point);
        }

        return system.TryEvaluate(Current);
    }

    private void Measure(Jacobian jacobian)
    {
        scaling.Measure(jacobian, Current, MostGrowth);
        if (!system.IsAffine)
        {
            barrier.Reweigh(scaling, Current.Value, state.NextLevel);
        }

        state.Level = barrier.Measure(forces, stiffness);
        state.Complementarity = barrier.Complementarity(scaling);
        state.Residual = 0;
        for (int i = 0; i < forces.Length; i++)
        {
            double imbalance = system.IsFixed(i) ? 0 : Math.Abs(Current.Value[i] - forces[i]);
            state.Residual = Math.Max(state.Residual, imbalance / scaling.Row[i]);
        }
    }

    /// <summary>
    /// The step that aims every product at zero. If it must descend and does not, the proximal term is raised until it
    /// does.
    /// </summary>
    private bool Predict(Jacobian jacobian)
    {
        while (true)
        {
            for (int i = 0; i < diagonal.Length; i++)
            {
                double pull = i < system.FirstDefined ? state.Pull.Value * scaling.Row[i] / scaling.Size[i] : 0;
                diagonal[i] = system.IsFixed(i) ? double.PositiveInfinity : stiffness[i] + pull;
                right[i] = -Current.Value[i];
            }

            matrix.Prepare(jacobian, diagonal, scaling);
            bool isFinite = SolveForStep();
            double curvature = isFinite && state.RequiresDescent && !system.IsAffine ? Curvature() : 0;
            if (isFinite && curvature >= 0)
            {
                return true;
            }

            if (state.Pull.IsSpent)
            {
                return false;
            }

            if (isFinite)
            {
                state.Pull.Outweigh(curvature);
            }
            else
            {
                state.Pull.Raise();
            }
        }
    }

    /// <summary>
    /// The Rayleigh quotient of J + D along the step, in scaled units. It is never negative where H is monotone.
    /// </summary>
    private double Curvature()
    {
        double squares = 0;
        for (int i = 0; i < system.FirstDefined; i++)
        {
            squares += step[i] * step[i] * scaling.Row[i] / scaling.Size[i];
        }

        return squares > 0 ? Kernels.Dot(step.AsSpan(0, system.FirstDefined), right) / squares : 0;
    }

    private bool SolveForStep() => matrix.Solve(right, step, share: 0, enough: Noise);

    /// <summary>
    /// Turns the step towards the centre, the more so the sooner it would have hit a bound. Returns the share of it
    /// that keeps off the bounds.
    /// </summary>
    private double Correct()
    {
        double predicted = Math.Min(1, barrier.Follow(step));
        state.ChangedSides = barrier.Guess(Sides);
        double level = state.Level * Math.Pow(barrier.LevelAfter(predicted) / state.Level, 3);

        // Whole steps bring an affine residual down with the level. Any other may lag, and a barrier that fell
        // meanwhile would jam the iterates against the bounds.
        if (!system.IsAffine)
        {
            level = Math.Max(level, state.Caution * Math.Min(1, state.Residual));
        }

        barrier.Aim(Math.Min(level, 1), secondOrder: predicted < ShortPredictor ? predicted : 1, right);
        if (!SolveForStep())
        {
            return 0;
        }

        double shareToBound = Math.Clamp(1 - state.Level, LeastShareToBound, MostShareToBound);
        return Math.Min(1, shareToBound * barrier.Follow(step));
    }

    private double TakeShare(in NewtonStep newton, double longest)
    {
        if (system.IsAffine)
        {
            return line.Take(newton, longest);
        }

        bool followsFlow = state.RequiresDescent && state.Pull.Value > 0;
        double share = line.Find(newton, longest, room: barrier.DistanceToBound() / 2, followsFlow);
        state.Pull.Learn(share, longest);
        return share;
    }

    private struct State
    {
        public bool RequiresDescent;

        /// <summary>The barrier's level before the last step, and after it.</summary>
        public double Level;

        public double NextLevel;
        public double Complementarity;
        public double Residual;
        public double Share;
        public ProximalWeight Pull;

        /// <summary>The level stays above this share of a residual that is not affine.</summary>
        public double Caution;

        public int ChangedSides;
    }
}
