namespace Equilibria;

/// <summary>How to solve. Every setting is optional.</summary>
public sealed record SolveOptions
{
    /// <summary>One of <see cref="Solver.Methods"/>.</summary>
    public string Method { get; init; } = "auto";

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
    /// A budget of sampled map evaluations. Without a <see cref="Tolerance"/>, the run spends it and claims nothing.
    /// </summary>
    public long? Samples { get; init; }

    /// <summary>When to stop with the best point so far.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The same problem, options and seed give the same numbers.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>How many threads to use; all processors by default. It never changes the result.</summary>
    public int? Threads { get; init; }

    /// <summary>Starting values by variable name, such as those of a neighbouring problem's solution.</summary>
    public IReadOnlyDictionary<string, double>? Start { get; init; }

    /// <summary>Told how the run is going, about ten times a second.</summary>
    public IProgress<SolveProgress>? Progress { get; init; }

    /// <summary>Where the run saves its state, and what it resumes from.</summary>
    public Checkpointing? Checkpointing { get; init; }

    internal int ThreadCount => Math.Min(Threads ?? Environment.ProcessorCount, 256);

    internal SolveOptions Checked()
    {
        if (Tolerance is not (null or > 0 and < double.PositiveInfinity))
        {
            throw new InputException("the tolerance must be a positive number");
        }

        return Samples <= 0 || Threads <= 0 || TimeLimit?.Ticks <= 0
            ? throw new InputException("the budget of samples, the thread count and the time limit must be positive")
            : this;
    }
}

/// <summary>How a run is going.</summary>
/// <param name="Fraction">A rough share of the work that is done, from 0 to 1.</param>
/// <param name="Evaluations">Sampled map evaluations so far.</param>
/// <param name="Error">What the tolerance is held against, as last measured; NaN before the first measurement.</param>
public readonly record struct SolveProgress(double Fraction, long Evaluations, double Error);

/// <summary>Lets a run stop and go on later, to exactly the numbers of a run that never stopped.</summary>
public sealed record Checkpointing
{
    /// <summary>
    /// Receives each checkpoint, with the share of the work that is done. It is also called on cancellation, if the run
    /// is between two steps.
    /// </summary>
    public Action<byte[], double>? Save { get; init; }

    /// <summary>
    /// The time between checkpoints. It grows when saving would take more than 2% of the run. Zero saves after every
    /// step.
    /// </summary>
    public TimeSpan Interval { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>A checkpoint of the same problem and options to go on from; empty to start afresh.</summary>
    public ReadOnlyMemory<byte> Resume { get; init; }
}
