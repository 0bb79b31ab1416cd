using Equilibria.Modeling;
using Equilibria.Running;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Newton;

internal enum PathState
{
    Running,
    Solved,
    Stalled,
    Diverged,
    Undefined,
}

/// <summary>
/// A smoothing Newton method for a variational inequality over a box, on Robinson's normal map: Φ(u) = H(p(u))/w +
/// ε(p(u) − c) + u − p(u) = 0, where p is the projection on the box, smoothed as by Chen, Harker, Kanzow and Smale. H
/// is only ever evaluated strictly inside the box. Each level solves Φ = 0 by damped Newton steps, moves the proximal
/// centre c there, and lowers the smoothing μ of both the projection and the kinks. The proximal term makes merely
/// monotone problems regular, and vanishes as c settles.
/// </summary>
internal sealed class PathFollower
{
    public const double Cold = 0.1;

    private const double LeastDamping = 1e-6;
    private const int MostSteps = 3000;
    private const int MostStepsInLevel = 40;
    private const int MostFinalLevels = 12;

    private readonly BoxSystem system;
    private readonly NewtonSystem newton;
    private readonly double[] centre;
    private readonly double[] right;
    private readonly double[] step;
    private Iterate current;
    private Iterate trial;
    private double tolerance;
    private double boost = 1;
    private double shrink;
    private double travel;
    private double rest;
    private int stepsInLevel;
    private int finalLevels;
    private int steps;
    private int state;

    public PathFollower(BoxSystem system, double tolerance)
    {
        int n = system.Size;
        this.system = system;
        this.tolerance = tolerance;
        newton = new NewtonSystem(n, system.Team);
        Scales = new Scales(n);
        centre = new double[n];
        right = new double[n];
        step = new double[n];
        current = new Iterate(n);
        trial = new Iterate(n);
    }

    public Scales Scales { get; }

    public PathState State
    {
        get => (PathState)state;
        private set => state = (int)value;
    }

    public double Tolerance => tolerance;

    public double Smoothing => current.Smoothing;

    /// <summary>The current point, strictly inside the box.</summary>
    public double[] Point => current.Z;

    /// <summary>H at <see cref="Point"/>.</summary>
    public double[] Value => current.H;

    /// <summary>The natural residual, in the scales' units.</summary>
    public double Residual => NaturalResidual(system, Scales, current.Z, current.H);

    /// <summary>How far along the levels the run is, from 0 to 1.</summary>
    public double Progress => Math.Clamp(Math.Log(Smoothing / Cold) / Math.Log(FinalSmoothing / Cold), 0, 1);

    /// <summary>The coordinate that has run off, once the state is <see cref="PathState.Diverged"/>.</summary>
    public int Runaway => FindRunaway();

    public bool UsesDenseSteps
    {
        get => newton.UseDense;
        set => newton.UseDense = value;
    }

    /// <summary>
    /// On a kink a rounding error of 1e-16 becomes one of 1e-16/μ in H, so there μ stops at the tolerance.
    /// </summary>
    private double FinalSmoothing => Math.Min(Cold / 10, system.IsSharp ? tolerance : tolerance / 10);

    private bool IsFinal => Smoothing <= FinalSmoothing;

    private double Target =>
        Math.Max(
            IsFinal ? tolerance / 10 : Smoothing / 10,
            system.IsSharp ? Math.Min(tolerance / 2, 1e-16 / Smoothing) : 0
        );

    /// <summary>max |z − Π(z − H/w)| over the coordinates' sizes.</summary>
    public static double NaturalResidual(
        BoxSystem system,
        Scales scales,
        ReadOnlySpan<double> z,
        ReadOnlySpan<double> h
    )
    {
        double largest = 0;
        for (int i = 0; i < z.Length; i++)
        {
            largest = Math.Max(
                largest,
                Math.Abs(
                    Math.Clamp(
                        h[i] / scales.Map[i],
                        (z[i] - system.Upper[i]) / scales.Point[i],
                        (z[i] - system.Lower[i]) / scales.Point[i]
                    )
                )
            );
        }

        return largest;
    }

    /// <summary>
    /// Begins at a point of the box. <paramref name="value"/> is H there, if the point is thought to be near the
    /// solution. The point also counts as at rest once the proximal term holds it back with less than the force
    /// <paramref name="restsBelow"/>.
    /// </summary>
    public void Start(
        ReadOnlySpan<double> z,
        double smoothing,
        ReadOnlySpan<double> value = default,
        double? newTolerance = null,
        double restsBelow = 0
    )
    {
        rest = restsBelow;
        tolerance = newTolerance ?? tolerance;
        boost = 1;
        shrink = 0.1;
        travel = 0;
        stepsInLevel = 0;
        finalLevels = 0;
        steps = 0;
        State = PathState.Running;
        z.CopyTo(current.Z);
        z.CopyTo(centre);
        system.Rescale(z, Scales);
        for (int i = 0; i < z.Length; i++)
        {
            double pushed = value.IsEmpty ? z[i] : z[i] - value[i] * Scales.Point[i] / Scales.Map[i];
            double near = 1e-6 * Scales.Point[i];
            current.U[i] =
                (pushed < system.Lower[i] && z[i] < system.Lower[i] + near)
                || (pushed > system.Upper[i] && z[i] > system.Upper[i] - near)
                    ? pushed
                    : z[i];
        }

        // Smoothing moves the point inwards, which can take it out of the map's domain.
        for (
            smoothing = Math.Max(smoothing, FinalSmoothing);
            !double.IsFinite(Evaluate(current, smoothing));
            smoothing /= 10
        )
        {
            if (smoothing > FinalSmoothing)
            {
                continue;
            }

            State = PathState.Undefined;
            return;
        }
    }

    public void Step()
    {
        if (++steps > MostSteps)
        {
            State = PathState.Stalled;
        }
        else if (MaxAbs(current.Phi) <= Target && (stepsInLevel > 0 || !IsFinal))
        {
            NextLevel();
        }
        else if (stepsInLevel++ < MostStepsInLevel && Correct())
        {
            return;
        }
        else if (IsFinal && MaxAbs(current.Phi) <= tolerance)
        {
            NextLevel();
        }
        else
        {
            Retreat();
        }
    }

    /// <summary>The current point, with the coordinates that only the smoothing keeps off a bound put on it.</summary>
    public Span<double> Solution()
    {
        for (int i = 0; i < step.Length; i++)
        {
            double held = Math.Clamp(current.U[i], system.Lower[i], system.Upper[i]);
            step[i] =
                held != current.U[i] && Math.Abs(held - current.Z[i]) <= 0.01 * Smoothing * Scales.Point[i]
                    ? held
                    : current.Z[i];
        }

        return step;
    }

    public void Transfer(Archive archive)
    {
        Scales.Transfer(archive);
        archive.Transfer(centre);
        archive.Transfer(current.U);
        archive.Transfer(current.Z);
        archive.Transfer(current.Slope);
        archive.Transfer(current.H);
        archive.Transfer(current.Phi);

        archive.Transfer(ref current.Smoothing);
        archive.Transfer(ref tolerance);
        archive.Transfer(ref boost);
        archive.Transfer(ref shrink);
        archive.Transfer(ref travel);
        archive.Transfer(ref rest);
        archive.Transfer(ref stepsInLevel);
        archive.Transfer(ref finalLevels);
        archive.Transfer(ref steps);
        archive.Transfer(ref state);
        archive.Transfer(ref newton.UseDense);
    }

    /// <summary>One Newton step with a backtracking line search on ‖Φ‖.</summary>
    private bool Correct()
    {
        double merit = Norm(current.Phi);
        double worst = MaxAbs(current.Phi);
        for (int i = 0; i < right.Length; i++)
        {
            right[i] = -current.Phi[i];
        }

        if (merit == 0)
        {
            return true;
        }

        if (!SolveForStep(Math.Clamp(Target / worst / 4, 1e-4, IsFinal ? 1e-3 : 0.03)))
        {
            return false;
        }

        for (double length = 1; length > 1e-12; length /= 2)
        {
            double reached = Move(length, Smoothing);
            if (!(reached <= (1 - 1e-4 * length) * merit || MaxAbs(trial.Phi) <= Target))
            {
                continue;
            }

            (current, trial) = (trial, current);
            return true;
        }

        return false;
    }

    private void NextLevel()
    {
        double moved = Recentre();
        if (State != PathState.Running)
        {
            return;
        }

        if (IsFinal && boost == 1)
        {
            // A small residual is not enough where the problem is ill-conditioned: the point must also have come to
            // rest.
            double residual = Residual;
            if (
                residual <= tolerance
                && (
                    moved <= Math.Max(tolerance, rest / Damping(Smoothing))
                    || residual <= 1e-14
                    || finalLevels >= MostFinalLevels
                )
            )
            {
                State = PathState.Solved;
            }
            else if (moved < 0.01 && ++finalLevels > 3 * MostFinalLevels)
            {
                State = PathState.Stalled;
            }

            if (State != PathState.Running)
            {
                return;
            }
        }

        shrink =
            stepsInLevel <= 2 ? Math.Max(shrink * shrink, 1e-3)
            : stepsInLevel <= 5 ? Math.Min(shrink, 0.2)
            : Math.Min(Math.Sqrt(shrink), 0.4);
        double next = moved > 2 || boost > 10 ? Smoothing : Math.Max(FinalSmoothing, Smoothing * shrink);
        boost = Math.Max(1, boost / 4);
        stepsInLevel = 0;
        Predict(next);
    }

    /// <summary>
    /// Lowers the smoothing. Kinks narrow with it, so the point must follow the path's tangent to stay on their slopes.
    /// </summary>
    private void Predict(double next)
    {
        const double Nudge = 1e-3;
        double smoothing = Smoothing;
        double predicted = double.PositiveInfinity;
        if (next < smoothing && system.IsKinked && double.IsFinite(Evaluate(current, smoothing)))
        {
            Array.Clear(step);
            Move(0, smoothing * (1 - Nudge));
            for (int i = 0; i < right.Length; i++)
            {
                right[i] = (current.Phi[i] - trial.Phi[i]) / Nudge * (1 - next / smoothing);
            }

            if (SolveForStep(1e-3))
            {
                predicted = Move(1, next);
            }
        }

        double unmoved = Evaluate(current, next);
        if (predicted < unmoved)
        {
            (current, trial) = (trial, current);
        }
        else if (!double.IsFinite(unmoved) && !double.IsFinite(Evaluate(current, smoothing)))
        {
            State = PathState.Stalled;
        }
    }

    /// <summary>
    /// When Newton's method fails, a stronger pull to the current point and more smoothing make the level easier.
    /// Repeated, this follows the flow of −H.
    /// </summary>
    private void Retreat()
    {
        Recentre();
        if (State != PathState.Running)
        {
            return;
        }

        double smoothing = Smoothing;
        boost *= 10;
        shrink = 0.4;
        stepsInLevel = 0;
        if (
            boost > 1e12
            || (
                !double.IsFinite(Evaluate(current, Math.Min(Cold, smoothing * 4)))
                && !double.IsFinite(Evaluate(current, smoothing))
            )
        )
        {
            State = PathState.Stalled;
        }
    }

    /// <summary>
    /// Moves the proximal centre to the current point, measures the scales again if it has come far, and returns how
    /// far it moved.
    /// </summary>
    private double Recentre()
    {
        double moved = 0;
        for (int i = 0; i < centre.Length; i++)
        {
            moved = Math.Max(moved, Math.Abs(current.Z[i] - centre[i]) / Scales.Point[i]);
        }

        current.Z.CopyTo(centre, 0);
        if (FindRunaway() >= 0)
        {
            State = PathState.Diverged;
        }
        else if ((travel += moved) > (IsFinal ? 1e-3 : 0.3))
        {
            for (int i = 0; i < centre.Length; i++)
            {
                right[i] = Scales.Map[i] / Scales.Point[i];
            }

            system.Rescale(centre, Scales);
            for (int i = 0; i < centre.Length; i++)
            {
                double held = Math.Clamp(current.U[i], system.Lower[i], system.Upper[i]);
                current.U[i] = held + (current.U[i] - held) * right[i] * Scales.Point[i] / Scales.Map[i];
            }

            travel = 0;
        }

        return moved;
    }

    /// <summary>
    /// A variable has also run off when it has chased a map such as exp(−x) nearly to where that underflows, and would
    /// look solved.
    /// </summary>
    private int FindRunaway()
    {
        int variables = (system as KktSystem)?.Variables ?? 0;
        for (int i = 0; i < centre.Length; i++)
        {
            double size = Math.Abs(current.Z[i]);
            bool far = i < variables ? size > Problem.Escape || (size > 10 && Scales.Map[i] < 1e-80) : size > 1e150;
            if (far && double.IsInfinity(current.Z[i] > 0 ? system.Upper[i] : system.Lower[i]))
            {
                return i;
            }
        }

        return -1;
    }

    /// <summary>
    /// ε. It stops falling with μ, lest rounding errors move the point along a flat direction, and falls again only if
    /// the last levels keep moving.
    /// </summary>
    private double Damping(double smoothing) =>
        boost * Math.Max(smoothing, LeastDamping) * Math.Pow(0.1, Math.Clamp(finalLevels - 1, 0, 7));

    private bool SolveForStep(double accuracy) =>
        newton.Solve(
            system.Linearize(current.Z, Smoothing),
            Scales,
            current.Slope,
            Damping(Smoothing),
            accuracy,
            right,
            step
        );

    private double Move(double length, double smoothing)
    {
        for (int i = 0; i < step.Length; i++)
        {
            trial.U[i] = current.U[i] + length * step[i] * Scales.Point[i];
        }

        return Evaluate(trial, smoothing);
    }

    /// <summary>Completes an iterate from its u, and returns ‖Φ‖.</summary>
    private double Evaluate(Iterate at, double smoothing)
    {
        double[] u = at.U;
        double[] z = at.Z;
        double[] lower = system.Lower;
        double[] upper = system.Upper;
        double[] sizes = Scales.Point;
        for (int i = 0; i < u.Length; i++)
        {
            double width = smoothing * sizes[i];
            var (fromLower, lowerSlope) = Tail(u[i] - lower[i], width);
            var (fromUpper, upperSlope) = Tail(upper[i] - u[i], width);
            z[i] = Math.Clamp(Math.Clamp(u[i], lower[i], upper[i]) + (fromLower - fromUpper), lower[i], upper[i]);
            at.Slope[i] =
                lower[i] == upper[i]
                    ? 0
                    : Math.Max(
                        0,
                        u[i] < lower[i] ? lowerSlope - upperSlope
                            : u[i] > upper[i] ? upperSlope - lowerSlope
                            : 1 - lowerSlope - upperSlope
                    );
        }

        system.Evaluate(z, smoothing, at.H);
        at.Smoothing = smoothing;
        double damping = Damping(smoothing);
        for (int i = 0; i < u.Length; i++)
        {
            at.Phi[i] = at.H[i] / Scales.Map[i] + (damping * (z[i] - centre[i]) + (u[i] - z[i])) / sizes[i];
        }

        return Norm(at.Phi);
    }

    /// <summary>
    /// How far a bound at this distance pushes the smoothed projection inwards, and by how much it changes the slope.
    /// </summary>
    private static (double Push, double Slope) Tail(double distance, double width)
    {
        if (double.IsInfinity(distance))
        {
            return default;
        }

        double radius = Arithmetic.Radius(distance, width);
        double push = 2 * width * width / (radius + Math.Abs(distance));
        return (push, push / radius);
    }

    private sealed class Iterate(int size)
    {
        public readonly double[] U = new double[size];
        public readonly double[] Z = new double[size];
        public readonly double[] Slope = new double[size];
        public readonly double[] H = new double[size];
        public readonly double[] Phi = new double[size];
        public double Smoothing = Cold;
    }
}
