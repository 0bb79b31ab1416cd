using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria;

/// <summary>How to solve. Every setting is optional.</summary>
public sealed record SolveOptions
{
    internal const string DefaultMethod = "auto";

    /// <summary>One of <see cref="Solver.Methods"/>, in any case.</summary>
    public string Method { get; init; } = DefaultMethod;

    /// <summary>
    /// The method's own parameters, such as <c>mu</c> or <c>smoothing</c>. Those left out are estimated.
    /// </summary>
    public IReadOnlyDictionary<string, string>? MethodOptions { get; init; }

    /// <summary>
    /// The largest half-width of a variable's interval, over max(1, |value|); 1e-3 by default. Where nothing is sampled
    /// it bounds the residual instead, and for a matrix game the relative gap; 1e-8 by default.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>
    /// Ends the run once, with 95% confidence, no player can gain more than this times max(1, |objective|). The
    /// variables then need no intervals, unless a <see cref="Tolerance"/> is given too.
    /// </summary>
    public double? Gap { get; init; }

    /// <summary>
    /// A budget of sampled map evaluations. Without a <see cref="Tolerance"/>, the run spends it and claims nothing.
    /// </summary>
    public long? Samples { get; init; }

    /// <summary>When to stop with the best point so far. It may be <see cref="Timeout.InfiniteTimeSpan"/>.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The same problem, options and seed give the same numbers.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>How many threads to use; all processors by default. It never changes the result.</summary>
    public int? Threads { get; init; }

    /// <summary>Starting values by variable name, such as those of a neighbouring problem's solution.</summary>
    public IReadOnlyDictionary<string, double>? Start { get; init; }

    /// <summary>
    /// Scalar parameters of a model's text, by which the result's <c>Sensitivities</c> give every figure's derivative.
    /// </summary>
    public IReadOnlyList<string>? Sensitivities { get; init; }

    /// <summary>Told how the run is going, about ten times a second.</summary>
    public IProgress<SolveProgress>? Progress { get; init; }

    /// <summary>Receives the run's log, line by line, on the thread that solves. It changes no number.</summary>
    public Action<SolveEvent>? Trace { get; init; }

    /// <summary>Where the run saves its state, and what it resumes from.</summary>
    public Checkpointing? Checkpointing { get; init; }

    /// <summary>Whether the start is a neighbouring problem's answer, whose variables may rightly differ.</summary>
    internal bool IsStartInherited { get; init; }

    /// <summary>A parameter of a problem that is made in code, to take derivatives by.</summary>
    internal Parameter? OwnParameter { get; init; }

    internal int ThreadCount => ComputePool.Size(Threads);

    internal SolveOptions Checked()
    {
        if (Tolerance is not (null or > 0 and < double.PositiveInfinity))
        {
            throw new InputException("the tolerance must be a positive number");
        }

        if (Gap is not (null or > 0 and < double.PositiveInfinity))
        {
            throw new InputException("the gap must be a positive number");
        }

        if (Gap is not null && !Method.Equals(DefaultMethod, StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException($"only {DefaultMethod} stops on a gap; give {Method} a tolerance or a budget");
        }

        var limit = TimeLimit == Timeout.InfiniteTimeSpan ? null : TimeLimit;
        if (Samples <= 0 || Threads <= 0 || limit?.Ticks <= 0)
        {
            throw new InputException("the budget of samples, the thread count and the time limit must be positive");
        }

        return this with
        {
            Method = Method.ToLowerInvariant(),
            TimeLimit = limit,
        };
    }
}
