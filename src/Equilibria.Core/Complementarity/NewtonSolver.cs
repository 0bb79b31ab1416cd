using Equilibria.Complementarity.ActiveSet;
using Equilibria.Complementarity.InteriorPoint;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// Solves a mixed complementarity problem from one start. The interior point method brings the point near a solution,
/// and a crossover to the active-set method finishes. That is tried whenever the active set seems to be known.
/// </summary>
internal abstract class NewtonSolver(KktBackEnd backEnd, Trace? trace)
{
    /// <summary>
    /// This far below the error for a crossover, it no longer waits for the predicted active set to be steady.
    /// </summary>
    private const double Overdue = 1e-4;

    /// <summary>How often a solution may change the smoothing enough to be solved again.</summary>
    private const int MaxAdaptations = 40;

    /// <summary>Steps longer than this are not jammed at the boundary, so μ may safely fall further.</summary>
    private const double LongStep = 0.5;

    /// <summary>Products of unknowns beyond this size would soon overflow.</summary>
    private const double LargestMagnitude = 1e100;

    private ActiveSetMethod? activeSet;
    private MehrotraMethod? interiorPoint;
    private Phase phase;
    private StartStrategy strategy;
    private double tolerance;
    private double error;
    private double bestError;
    private double crossoverError;
    private int iterations;
    private int iterationsWithoutProgress;
    private int adaptations;

    private enum Phase
    {
        ActiveSet,
        StartingPoint,
        InteriorPoint,
        Solved,
        Failed,
        Undefined,
    }

    public bool IsRunning => phase < Phase.Solved;

    public bool IsSolved => phase == Phase.Solved;

    /// <summary>Whether it has ended because F is not finite near the start.</summary>
    public bool IsUndefined => phase == Phase.Undefined;

    /// <summary>A scaled measure of how far there is to go, from 1 down to 0.</summary>
    public double Error => error;

    protected abstract SolverSettings Settings { get; }

    private MehrotraMethod InteriorPoint => interiorPoint ??= new(backEnd);

    /// <summary>Solves to the end. True if that is a solution.</summary>
    public bool Solve(ReadOnlySpan<double> z, StartStrategy strategy, double tolerance)
    {
        Start(z, strategy, tolerance);
        while (IsRunning)
        {
            Step();
        }

        return IsSolved;
    }

    /// <summary>It ends at once if F is not finite at the start, nor for a cold start beside it.</summary>
    public void Start(ReadOnlySpan<double> z, StartStrategy strategy, double tolerance)
    {
        this.strategy = strategy;
        this.tolerance = tolerance;
        error = 1;
        iterations = 0;
        adaptations = 0;
        backEnd.Begin(z);
        Restart();
        AfterStep();
    }

    public void Step()
    {
        if (phase == Phase.InteriorPoint)
        {
            Iterate();
        }
        else if (phase == Phase.StartingPoint)
        {
            EnterInterior();
        }
        else if (!TryCrossover(guess: null, strategy.RequiresDescent && !backEnd.IsAffine))
        {
            phase = Phase.StartingPoint;
        }

        AfterStep();
    }

    public virtual void Transfer(Archive archive)
    {
        archive.Transfer("phase", ref phase);
        strategy = strategy.Transfer(archive);
        archive.Transfer("tolerance", ref tolerance);
        archive.Transfer("error", ref error);
        archive.Transfer("best error", ref bestError);
        archive.Transfer("crossover error", ref crossoverError);
        archive.Transfer("iterations", ref iterations);
        archive.Transfer("iterations without progress", ref iterationsWithoutProgress);
        archive.Transfer("adaptations", ref adaptations);
        archive.Section("back end", backEnd.Transfer);
        if (phase == Phase.InteriorPoint)
        {
            archive.Section("interior point", section => InteriorPoint.Transfer(section, Settings));
        }

        AfterStep();
    }

    /// <summary>Called whenever the back end's point is an iterate, and not a trial.</summary>
    protected virtual void AfterStep() { }

    private void Restart()
    {
        backEnd.AdaptSmoothing();
        bool isFinite =
            backEnd.TryEvaluate(updatesDefined: true) || (strategy.IsCold && StartingPoint.TryLeaveBounds(backEnd));
        var first = strategy.TriesActiveSetFirst ? Phase.ActiveSet : Phase.StartingPoint;
        phase = isFinite ? first : Phase.Undefined;
    }

    private void EnterInterior()
    {
        phase = InteriorPoint.Start(strategy, Settings) ? Phase.InteriorPoint : Phase.Undefined;
        crossoverError = Math.Max(Settings.FirstCrossoverError, backEnd.NoiseFloor / Settings.CrossoverErrorFactor);
        bestError = double.PositiveInfinity;
        iterationsWithoutProgress = 0;
    }

    private void Iterate()
    {
        var (method, settings) = (InteriorPoint, Settings);
        bool hasMoved = method.Step(strategy, settings);
        trace?.Iteration("interior point", method.Residual, method.Complementarity, method.StepLength);
        iterations++;
        error = method.Error < 1 ? method.Error : 1;
        iterationsWithoutProgress = method.Error < bestError / 2 ? 0 : iterationsWithoutProgress + 1;
        bestError = iterationsWithoutProgress == 0 ? method.Error : bestError;

        bool isLast =
            !hasMoved
            || HasStalled()
            || !(method.WorstError >= settings.SmallestError)
            || method.Magnitude > LargestMagnitude;
        bool isNear = method.WorstError <= crossoverError * (method.HasActiveSetChanged ? Overdue : 1);
        int period = backEnd.IsAffine ? 0 : settings.CrossoverPeriod;
        bool isDue = period > 0 && iterationsWithoutProgress % period == period - 1;
        if (!(isLast || isNear || isDue) || TryCrossover(method.ActiveSet, mustDescend: false))
        {
            return;
        }

        crossoverError = isNear ? settings.CrossoverErrorFactor * method.WorstError : crossoverError;
        if (isDue && method.StepLength > LongStep)
        {
            method.Relax();
        }

        phase = isLast ? Phase.Failed : phase;
    }

    private bool HasStalled()
    {
        int allowed = backEnd.IsAffine ? Settings.StallIterationsIfAffine : Settings.StallIterationsIfNonlinear;
        double forScenarios = Settings.StallIterationsPerRootScenario * Math.Sqrt(backEnd.ScenarioCount);
        return iterationsWithoutProgress > allowed + forScenarios || iterations >= Settings.MaxIterations;
    }

    private bool TryCrossover(LaneTable[]? guess, bool mustDescend)
    {
        activeSet ??= new ActiveSetMethod(backEnd, trace);
        if (!activeSet.TrySolve(tolerance, Settings, guess, mustDescend))
        {
            return false;
        }

        error = Math.Min(activeSet.Residual, tolerance);
        phase = Phase.Solved;
        if (adaptations++ < MaxAdaptations && backEnd.AdaptSmoothing())
        {
            strategy = StartStrategy.Warm with { RequiresDescent = strategy.RequiresDescent };
            Restart();
        }

        return true;
    }
}
