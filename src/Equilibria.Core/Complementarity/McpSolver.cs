using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// One search for a solution of a <see cref="Mcp"/>, from one start. The interior point method brings it near,
/// and active-set steps finish; those are tried whenever the bounds that hold seem to be known.
/// </summary>
internal sealed class McpSolver
{
    /// <summary>
    /// The distance from which a finish is first tried, and the factor by which it must fall after each failure.
    /// </summary>
    private const double FirstTry = 1e-3;

    private const double NextTry = 0.03;

    /// <summary>So far below the distance for a try, the finish no longer waits for the guess to be steady.</summary>
    private const double Overdue = 1e-4;

    /// <summary>
    /// Where H is curved, the distance may stay large all the way to a solution, so a finish is also tried this often.
    /// </summary>
    private const int StepsBetweenTries = 12;

    /// <summary>Below this distance the interior point method has only noise to work on.</summary>
    private const double LeastDistance = 1e-15;

    private const int MostSteps = 400;

    /// <summary>
    /// It fails once the distance has not halved for this many steps. A point may have far to travel where H is curved.
    /// </summary>
    private const int PatienceIfAffine = 40;

    private const int PatienceIfCurved = 120;

    /// <summary>How often a solution may move the smoothing enough to be solved again.</summary>
    private const int MostAdaptations = 40;

    /// <summary>Steps longer than this share are not jammed, so the barrier may safely fall further.</summary>
    private const double FreeShare = 0.5;

    private readonly Mcp system;
    private readonly ActiveSetNewton activeSet;
    private readonly Iterate trial;
    private readonly Trace? trace;
    private InteriorPoint? interior;
    private State state;

    public McpSolver(Mcp system, Trace? trace = null)
    {
        this.system = system;
        this.trace = trace;
        Scaling = new Scaling(system);
        Matrix = new KktSolver(system.Size, system.Pool);
        activeSet = new ActiveSetNewton(system, Matrix, Scaling, trace);
        Current = new Iterate(system.Size);
        trial = new Iterate(system.Size);
    }

    private enum Stage
    {
        Newton,
        Entering,
        Interior,
        Solved,
        Failed,
    }

    /// <summary>The solution, or else the latest point.</summary>
    public Iterate Current { get; }

    public Scaling Scaling { get; }

    public KktSolver Matrix { get; }

    public bool IsRunning => state.Stage < Stage.Solved;

    public bool IsSolved => state.Stage == Stage.Solved;

    /// <summary>A scaled measure of how far there is to go, from about 1 down to 0.</summary>
    public double Distance => state.Distance;

    private InteriorPoint Interior => interior ??= new InteriorPoint(system, Matrix, Scaling);

    /// <summary>Searches to the end. True if that is a solution.</summary>
    public bool Solve(ReadOnlySpan<double> z, StartStrategy strategy, double tolerance)
    {
        Start(z, strategy, tolerance);
        while (IsRunning)
        {
            Step();
        }

        return IsSolved;
    }

    /// <summary>It fails at once if H is not finite at the start.</summary>
    public void Start(ReadOnlySpan<double> z, StartStrategy strategy, double tolerance)
    {
        z.CopyTo(Current.Point);
        state = new State
        {
            Strategy = strategy,
            Tolerance = tolerance,
            Distance = 1,
        };
        Scaling.Begin();
        Restart();
    }

    public void Step()
    {
        switch (state.Stage)
        {
            case Stage.Newton:
                Current.CopyTo(trial);
                if (!TryFinish(guess: null))
                {
                    state.Stage = Stage.Entering;
                }
                break;
            case Stage.Entering:
                Enter();
                break;
            default:
                Advance();
                break;
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref state);
        archive.Transfer(Scaling.Typical);
        Current.Transfer(archive);
        Matrix.Transfer(archive);
        if (state.Stage == Stage.Interior)
        {
            Interior.Transfer(archive);
        }
    }

    private void Restart()
    {
        system.AdaptSmoothing(Current.Point);
        system.UpdateDefined(Current.Point);
        var first = state.Strategy.TriesActiveSetFirst ? Stage.Newton : Stage.Entering;
        state.Stage = system.TryEvaluate(Current) ? first : Stage.Failed;
    }

    private void Enter()
    {
        state.Stage = Interior.Start(Current.Point, state.Strategy) ? Stage.Interior : Stage.Failed;
        state.TryBelow = Math.Max(FirstTry, system.NoiseFloor / NextTry);
        state.Best = double.PositiveInfinity;
        state.Idle = 0;
    }

    private void Advance()
    {
        bool moves = Interior.Step();
        Interior.Current.CopyTo(Current);
        trace?.Iteration("interior point", Interior.Residual, Interior.Complementarity, Interior.Share);
        state.Steps++;
        state.Distance = Math.Min(1, Interior.Distance);
        state.Idle = Interior.Distance < state.Best / 2 ? 0 : state.Idle + 1;
        state.Best = state.Idle == 0 ? Interior.Distance : state.Best;

        bool isStuck = state.Idle > (system.IsAffine ? PatienceIfAffine : PatienceIfCurved);
        bool isLast = !moves || isStuck || state.Steps >= MostSteps || Interior.Distance < LeastDistance || HasRunOff();
        bool isNear = Interior.Distance <= state.TryBelow * (Interior.SidesAreSteady ? 1 : Overdue);
        bool isDue = !system.IsAffine && state.Idle % StepsBetweenTries == StepsBetweenTries - 1;
        if (!isLast && !isNear && !isDue)
        {
            return;
        }

        Current.CopyTo(trial);
        if (TryFinish(Interior.Sides))
        {
            return;
        }

        if (isNear)
        {
            state.TryBelow = NextTry * Interior.Distance;
        }

        if (isDue && Interior.Share > FreeShare)
        {
            Interior.Relax();
        }

        if (isLast)
        {
            state.Stage = Stage.Failed;
        }
    }

    /// <summary>Whether an unknown has grown so far that products of such numbers would soon overflow.</summary>
    private bool HasRunOff() => Kernels.MaxAbs(Current.Point) > 1e100;

    private bool TryFinish(Side[]? guess)
    {
        bool requiresDescent = state.Strategy.RequiresDescent && guess is null && !system.IsAffine;
        if (
            !activeSet.Solve(trial, guess, state.Tolerance, requiresDescent)
            || !Resolution.IsResolved(system, activeSet.Jacobian, trial, Scaling)
        )
        {
            return false;
        }

        trial.CopyTo(Current);
        state.Distance = Math.Min(Scaling.StrictResidual(activeSet.Jacobian, Current), state.Tolerance);
        state.Stage = Stage.Solved;
        if (state.Adaptations++ < MostAdaptations && system.AdaptSmoothing(Current.Point))
        {
            state.Strategy = StartStrategy.Warm with { RequiresDescent = state.Strategy.RequiresDescent };
            Restart();
        }

        return true;
    }

    private struct State
    {
        public Stage Stage;
        public StartStrategy Strategy;
        public double Tolerance;
        public double Distance;
        public double TryBelow;
        public double Best;
        public int Steps;
        public int Idle;
        public int Adaptations;
    }
}
