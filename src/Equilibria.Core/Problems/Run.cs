using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// What a random stream is for. Each purpose has streams of its own, so that, for one, checking never sees the samples
/// that solving saw.
/// </summary>
internal enum Purpose
{
    Steps,
    Smoothing,
    Pilot,
    Saa,
    Round,
    Residual,
    Outcomes,
    Regret,
    Monotonicity,
    Reference,
    Ray,
    Tails,
    Sensitivity,
}

/// <summary>
/// What one solve works with: the problem, its memory and threads, its random streams, and the count of its
/// evaluations.
/// </summary>
internal sealed class Run
{
    /// <summary>A set of samples for a check is kept to about this many instructions.</summary>
    private const double WorkOfCheck = 2e7;

    /// <summary>Such a set has at least this many samples, and as many as its plan needs.</summary>
    private const int FewestSamples = 32;

    private readonly ulong root;

    /// <summary>A run within a parent shares its threads and memory, but has a meter and streams of its own.</summary>
    public Run(Problem problem, SolveOptions options, Run? parent = null)
    {
        bool isAlike = parent?.Problem == problem;
        Problem = problem;
        Options = options.Checked();
        Settings = new MethodSettings(options);
        Trace = parent?.Trace;
        Pool = parent?.Pool ?? new ComputePool(options.ThreadCount);
        Oracle = isAlike ? parent!.Oracle : new Oracle(problem, Pool);
        Scenarios = isAlike ? parent!.Scenarios : problem.Scenarios();
        Start = StartOf(problem, options.Start);
        Gap = problem.IsSampled ? options.Gap : null;
        Tolerance = options.Tolerance ?? DefaultTolerance(problem, Gap);
        Budget = options.Samples ?? long.MaxValue;
        root = new RandomSequence(options.Seed).Key;
        Counter = new EvaluationCounter(Budget, problem.IsRandom);
        MapPlanner = new SamplePlanner(this, Quantity.Map);
        OutcomePlanner = new SamplePlanner(this, Quantity.Outcomes);
    }

    public Problem Problem { get; }

    public SolveOptions Options { get; }

    public MethodSettings Settings { get; private init; }

    public ComputePool Pool { get; }

    /// <summary>Null unless someone listens.</summary>
    public Trace? Trace { get; init; }

    public Oracle Oracle { get; private init; }

    public EvaluationCounter Counter { get; private init; }

    public SamplePlanner MapPlanner { get; }

    /// <summary>For the costs and the reports.</summary>
    public SamplePlanner OutcomePlanner { get; }

    /// <summary>All scenarios with their probabilities, where the problem is not sampled.</summary>
    public SampleSet Scenarios { get; }

    public double[] Start { get; }

    public double Tolerance { get; }

    /// <summary>
    /// Null unless the run stops on its players' regrets. Where nothing is sampled, the verifier holds those to far
    /// less.
    /// </summary>
    public double? Gap { get; }

    /// <summary>Whether the variables' intervals need not meet the tolerance.</summary>
    public bool StopsOnGapAlone => Gap is not null && Options.Tolerance is null;

    public long Budget { get; }

    public bool HasBudget => Budget < long.MaxValue;

    public bool StopsAtTolerance => Options.Tolerance is not null || Options.Gap is not null || Options.Samples is null;

    public long Evaluations => Counter.Evaluations;

    /// <summary>
    /// A run on another problem that serves this one, with no budget, and solved as tightly as an exact one.
    /// </summary>
    public Run Within(Problem other) =>
        new(
            other,
            new SolveOptions
            {
                Seed = Options.Seed,
                Tolerance = Problem.IsSampled ? SolverSettings.ExactTolerance : Tolerance,
            },
            parent: this
        );

    /// <summary>
    /// This run, with its options and its counts, on a problem and a sampled map that stand for its own.
    /// </summary>
    public Run WithProblem(Problem other, ExternalMap map) =>
        new(other, Options, parent: this)
        {
            Counter = Counter,
            Settings = Settings,
            Oracle = new Oracle(other, Pool, map),
        };

    public ulong Key(Purpose purpose, long index = 0) =>
        RandomSequence.Derive(RandomSequence.Derive(root, (long)purpose), index);

    /// <summary>
    /// Samples for a purpose: all scenarios if there are few, and otherwise a scrambled set, smaller where each costs
    /// much but large enough to see rare events.
    /// </summary>
    public SampleSet Samples(Purpose purpose, long index, long most, double cost, long least = 0)
    {
        if (!Problem.IsSampled)
        {
            return Scenarios;
        }

        long affordable = Math.Clamp(Sizes.PowerOfTwo(WorkOfCheck / cost), FewestSamples, most);
        var plan = (purpose is Purpose.Outcomes or Purpose.Regret ? OutcomePlanner : MapPlanner).Plan;
        return SampleSet.Scrambled(Key(purpose, index), Math.Max(affordable, Math.Max(least, plan.LeastCount)), plan);
    }

    /// <summary>Counts a new set of samples.</summary>
    public void Draw(long count) => Counter.Draw(count, onlyMoments: !Oracle.NeedsPass);

    /// <summary>Near a smooth optimum, the gap is about the square of the point's error.</summary>
    private static double DefaultTolerance(Problem problem, double? gap)
    {
        const double Loosest = 0.05;
        if (gap is { } wanted)
        {
            return Math.Min(Loosest, Math.Sqrt(wanted));
        }

        return problem.IsSampled ? SolverSettings.SampledTolerance : SolverSettings.ExactTolerance;
    }

    private static double[] StartOf(Problem problem, IReadOnlyDictionary<string, double>? given)
    {
        double[] start = [.. problem.Start];
        for (int i = 0; given is not null && i < start.Length; i++)
        {
            if (given.TryGetValue(problem.Model.Variables[i].Name, out double value) && double.IsFinite(value))
            {
                start[i] = Math.Clamp(value, problem.Lower[i], problem.Upper[i]);
            }
        }

        return start;
    }
}
