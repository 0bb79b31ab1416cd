using Equilibria.Runtime;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// The search for a solution of a <see cref="ScenarioSystem"/>. The interior point method brings it near, and
/// active-set steps finish. If that fails, it is tried once more with careful steps.
/// </summary>
internal sealed class ScenarioSearch
{
    /// <summary>
    /// The distance from which a finish is first tried, and the factor by which it must fall after each failure. It is
    /// small because the bounds that hold must be guessed right in every scenario.
    /// </summary>
    private const double FirstTry = 1e-9;

    private const double NextTry = 0.03;

    /// <summary>Below this distance the interior point method has only noise to work on.</summary>
    private const double LeastDistance = 1e-16;

    private const int MostSteps = 1500;

    /// <summary>
    /// It fails once the distance has not halved for this many steps, plus some for each root of the scenarios' number.
    /// Their kinks shorten the steps of a linear program by about that root.
    /// </summary>
    private const int Patience = 25;

    private const double PatiencePerRoot = 0.5;

    private readonly ScenarioInterior interior;
    private readonly ScenarioFinish finish;
    private readonly double[] start;
    private readonly double tolerance;
    private readonly Trace? trace;
    private State state;

    /// <summary>The start has a value for each place.</summary>
    public ScenarioSearch(ScenarioSystem system, double[] start, double tolerance, Trace? trace = null)
    {
        this.trace = trace;
        this.start = start;
        this.tolerance = tolerance;
        System = system;
        Matrix = new ScenarioMatrix(system);
        finish = new ScenarioFinish(system, Matrix, trace);
        interior = new ScenarioInterior(system, Matrix);
    }

    public enum Status
    {
        Running,
        Solved,
        Failed,

        /// <summary>The map is not finite near the start.</summary>
        Undefined,
    }

    public ScenarioSystem System { get; }
    public ScenarioMatrix Matrix { get; }
    public Status Outcome => state.Status;

    /// <summary>Whether the careful steps are still to be tried.</summary>
    public bool CanRetry => Outcome is Status.Failed or Status.Solved && !state.IsCareful;

    /// <summary>A scaled measure of how far there is to go, from about 1 down to 0.</summary>
    public double Distance => state.Distance;

    public void Start(bool isCareful = false)
    {
        state = new State
        {
            IsCareful = isCareful,
            Distance = 1,
            Best = double.PositiveInfinity,
            TryBelow = FirstTry,
        };
        state.Status = interior.Start(start, isCareful) ? Status.Running : Status.Undefined;
    }

    /// <summary>Searches to the end, in one way. True if that is a solution.</summary>
    public bool Solve(bool isCareful)
    {
        Start(isCareful);
        while (Outcome == Status.Running)
        {
            Step();
        }

        return Outcome == Status.Solved;
    }

    public void Step()
    {
        bool moves = interior.Step();
        trace?.Iteration("interior point", interior.Residual, interior.Complementarity, interior.Share);
        double distance = interior.Distance;
        state.Steps++;
        state.Distance = distance < 1 ? distance : 1;
        state.Idle = distance < state.Best / 2 ? 0 : state.Idle + 1;
        state.Best = state.Idle == 0 ? distance : state.Best;

        bool isStuck = state.Idle > Patience + PatiencePerRoot * Math.Sqrt(System.Scenarios.Count);
        bool isLast = !moves || isStuck || state.Steps >= MostSteps || !(interior.WorstDistance >= LeastDistance);
        if (!isLast && interior.WorstDistance > state.TryBelow)
        {
            return;
        }

        state.TryBelow = NextTry * interior.WorstDistance;
        if (finish.TrySolve(tolerance))
        {
            state.Distance = finish.Residual;
            state.Status = Status.Solved;
        }
        else if (isLast)
        {
            state.Status = Status.Failed;
        }
    }

    /// <summary>A run that has read its state evaluates the point again, which is not counted.</summary>
    public void Transfer(Archive archive, EvaluationCounter counter)
    {
        archive.Transfer(ref state);
        interior.Transfer(archive);
        foreach (var stage in System.Stages)
        {
            archive.Transfer(stage.Typical);
            archive.Transfer(stage.TypicalRows);
            Stage.Transfer(archive, stage.Point);
        }

        if (archive.IsReading)
        {
            using var _ = counter.Unmetered();
            System.TryEvaluate();
        }
    }

    private struct State
    {
        public Status Status;
        public bool IsCareful;
        public double Distance;
        public double TryBelow;
        public double Best;
        public int Steps;
        public int Idle;
    }
}
