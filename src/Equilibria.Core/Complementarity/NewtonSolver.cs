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

    /// <summary>
    /// An interior point is taken for the answer only this near the end. In an ill-conditioned problem a small residual
    /// can hide a large error.
    /// </summary>
    private const double Roundoff = 1e-16;

    /// <summary>How often a solution may change the smoothing enough to be solved again.</summary>
    private const int MaxAdaptations = 40;

    /// <summary>Steps longer than this are not jammed at the boundary, so μ may safely fall further.</summary>
    private const double LongStep = 0.5;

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
    private bool isPresolved;
    private bool isMaximallyComplementary;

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

    /// <summary>
    /// Whether the solution is the interior point method's, which lies on no bound that it need not (Güler and Ye
    /// 1993).
    /// </summary>
    public bool IsMaximallyComplementary => isMaximallyComplementary;

    /// <summary>The unknowns that postsolve could as well have given other values.</summary>
    public List<int> Undetermined { get; } = [];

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
        interiorPoint = isPresolved ? null : interiorPoint;
        isPresolved = false;
        isMaximallyComplementary = false;
        Undetermined.Clear();
        backEnd.CountsBigM = strategy.CountsBigM;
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

        if (isPresolved && phase != Phase.InteriorPoint)
        {
            LeavePresolved();
        }

        AfterStep();
    }

    public virtual void Transfer(Archive archive)
    {
        archive.Transfer("phase", ref phase);
        strategy = strategy.Transfer(archive);
        backEnd.CountsBigM = strategy.CountsBigM;
        archive.Transfer("tolerance", ref tolerance);
        archive.Transfer("error", ref error);
        archive.Transfer("best error", ref bestError);
        archive.Transfer("crossover error", ref crossoverError);
        archive.Transfer("iterations", ref iterations);
        archive.Transfer("iterations without progress", ref iterationsWithoutProgress);
        archive.Transfer("adaptations", ref adaptations);
        archive.Transfer("is maximally complementary", ref isMaximallyComplementary);
        archive.Transfer("undetermined", Undetermined);
        archive.Transfer("is presolved", ref isPresolved);
        if (archive.IsReading && isPresolved)
        {
            TryPresolve();
        }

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
        if (strategy.IsCold && TryPresolve())
        {
            backEnd.Swap();
            Array.ForEach(backEnd.Blocks, block => block.Step.Clear());
            backEnd.Advance(length: 0);
            backEnd.TryEvaluate();
        }

        phase = InteriorPoint.Start(strategy, Settings) ? Phase.InteriorPoint : Phase.Undefined;
        crossoverError = Math.Max(Settings.FirstCrossoverError, backEnd.NoiseFloor / Settings.CrossoverErrorFactor);
        bestError = double.PositiveInfinity;
        iterationsWithoutProgress = 0;
    }

    private bool TryPresolve()
    {
        var found = backEnd.Presolve();
        isPresolved = found is not null;
        if (found is not null)
        {
            interiorPoint = null;
            trace?.Size("presolved KKT system", ("unknowns", found.Kept.Length));
        }

        return isPresolved;
    }

    /// <summary>A solution must also pass on the problem as it was.</summary>
    private void LeavePresolved()
    {
        // Postsolve tells an active bound by equality.
        if (IsSolved && backEnd.IsAffine && activeSet!.Residual > Settings.RoundingResidual)
        {
            activeSet.RoundToBounds();
        }

        isPresolved = false;
        interiorPoint = null;
        backEnd.Restore(Undetermined);
        bool isFinite = backEnd.TryEvaluate();
        if (
            IsSolved
            && !(isFinite && (activeSet!.IsSolutionNormwise(tolerance) || activeSet.TrySolve(tolerance, Settings)))
        )
        {
            phase = Phase.Failed;
        }
    }

    private void Iterate()
    {
        var (method, settings) = (InteriorPoint, Settings);
        bool hasMoved = method.Step(strategy, settings);
        trace?.Iteration("interior point", method.Residual, method.Complementarity, method.StepLength);

        iterations++;
        error = method.Error < 1 ? method.Error : 1;
        double measure = method.StallMeasure;
        iterationsWithoutProgress = measure < bestError / 2 ? 0 : iterationsWithoutProgress + 1;
        bestError = iterationsWithoutProgress == 0 ? measure : bestError;

        bool isLast = !hasMoved || HasStalled() || !(method.WorstError >= settings.SmallestError) || method.Diverges;
        bool isNear = method.Progress <= crossoverError * (method.HasActiveSetChanged ? Overdue : 1);
        int period = backEnd.IsAffine ? 0 : settings.CrossoverPeriod;
        bool isDue = period > 0 && iterationsWithoutProgress % period == period - 1;
        if (
            !(isLast || isNear || isDue)
            || TryCrossover(method.ActiveSet, mustDescend: false, mayRound: isLast || method.Progress <= Roundoff)
        )
        {
            return;
        }

        crossoverError = isNear ? settings.CrossoverErrorFactor * method.Progress : crossoverError;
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

    private bool TryCrossover(LaneTable[]? guess, bool mustDescend, bool mayRound = false)
    {
        activeSet ??= new ActiveSetMethod(backEnd, trace);

        bool isSolved =
            activeSet.TrySolve(tolerance, Settings, guess, mustDescend)
            || (mayRound && backEnd.IsAffine && activeSet.TryRoundToBounds(tolerance));
        if (!isSolved)
        {
            return false;
        }

        error = Math.Min(activeSet.Residual, tolerance);
        isMaximallyComplementary = phase == Phase.InteriorPoint;
        phase = Phase.Solved;
        if (adaptations++ < MaxAdaptations && backEnd.AdaptSmoothing())
        {
            strategy = StartStrategy.Warm with
            {
                RequiresDescent = strategy.RequiresDescent,
                CountsBigM = strategy.CountsBigM,
            };
            Restart();
        }

        return true;
    }
}
