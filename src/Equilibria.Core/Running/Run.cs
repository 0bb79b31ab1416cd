using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Sampling;

namespace Equilibria.Running;

/// <summary>
/// What a random stream is for. Each purpose has streams of its own, so that, for one, checking never sees the samples
/// that solving saw.
/// </summary>
internal enum Purpose
{
    Steps,
    Smoothing,
    Pilot,
    Model,
    Stage,
    Residual,
    Outcomes,
    Regret,
    Monotonicity,
    Reference,
}

/// <summary>
/// What one solve works with: the problem, its memory and threads, its random streams, and the count of its
/// evaluations.
/// </summary>
internal sealed class Run
{
    private readonly ulong root;
    private Meter meter;
    private long evaluations,
        checkEvaluations,
        distinctSamples;

    public Run(Problem problem, SolveOptions options, Run? parent = null)
    {
        (Problem, Options, Settings) = (problem, options.Checked(), new MethodSettings(options));
        Workplace = parent?.Workplace ?? new Workplace(options.ThreadCount);
        (Oracle, Scenarios, Start) = (
            parent?.Oracle ?? new Oracle(problem, Workplace),
            parent?.Scenarios ?? problem.Scenarios(),
            [.. problem.Start]
        );
        (Tolerance, Budget, root) = (
            options.Tolerance ?? (problem.IsSampled ? 1e-3 : 1e-8),
            options.Samples ?? long.MaxValue,
            new RandomSequence(options.Seed).Key
        );
        for (int i = 0; options.Start is not null && i < Start.Length; i++)
        {
            if (options.Start.TryGetValue(problem.Model.Variables[i].Name, out double value) && double.IsFinite(value))
            {
                Start[i] = Math.Clamp(value, problem.Lower[i], problem.Upper[i]);
            }
        }
    }

    internal enum Meter
    {
        Method,
        Check,
        None,
    }

    public Problem Problem { get; }

    public SolveOptions Options { get; }

    public MethodSettings Settings { get; }

    public Workplace Workplace { get; }

    public Oracle Oracle { get; }

    /// <summary>All scenarios with their probabilities, where the problem is not sampled.</summary>
    public SampleSet Scenarios { get; }

    public double[] Start { get; }

    public double Tolerance { get; }

    public long Budget { get; }

    public bool StopsAtTolerance => Options.Tolerance is not null || Options.Samples is null;

    public long Evaluations => evaluations;

    public long CheckEvaluations => checkEvaluations;

    public long DistinctSamples => distinctSamples;

    public ulong Key(Purpose purpose, long index = 0) =>
        RandomSequence.Derive(RandomSequence.Derive(root, (long)purpose), index);

    /// <summary>
    /// Samples for a purpose: all scenarios if there are few, and otherwise a scrambled set, smaller where each costs
    /// much but large enough to see rare events.
    /// </summary>
    public SampleSet Samples(Purpose purpose, long index, long most, double cost) =>
        !Problem.IsSampled
            ? Scenarios
            : SampleSet.Scrambled(
                Key(purpose, index),
                Math.Max(
                    Math.Clamp(Sizes.PowerOfTwo(2e7 / cost), 32, most),
                    Sizes.PowerOfTwo(Math.Min(32 / Problem.RarestEvent, 1 << 24))
                )
            );

    /// <summary>Counts evaluations that are about to be made.</summary>
    public void Spend(long count)
    {
        if (meter == Meter.Check)
        {
            checkEvaluations += count;
        }
        else if (meter == Meter.Method)
        {
            evaluations += count <= Budget - evaluations ? count : throw new BudgetSpentException();
        }
    }

    /// <summary>Counts samples that are each used once.</summary>
    public void SpendFresh(long count)
    {
        Spend(count);
        if (meter == Meter.Method && Problem.IsRandom)
        {
            distinctSamples += count;
        }
    }

    /// <summary>
    /// Counts a new set of samples. Where the map needs only their moments, this is the one time that they are
    /// evaluated.
    /// </summary>
    public void Draw(long count)
    {
        if (!Oracle.NeedsPass)
        {
            evaluations += count <= Budget - evaluations ? count : throw new BudgetSpentException();
        }

        distinctSamples += count;
    }

    /// <summary>Until the result is disposed, evaluations count as checks, outside the budget.</summary>
    public Metering Checking(bool condition = true) => new(this, condition ? Meter.Check : meter);

    /// <summary>
    /// Until the result is disposed, evaluations do not count. This is for work that a resumed run repeats, which is
    /// counted apart.
    /// </summary>
    public Metering Unmetered() => new(this, Meter.None);

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref evaluations, ref checkEvaluations);
        archive.Transfer(ref distinctSamples);
    }

    internal readonly struct Metering : IDisposable
    {
        private readonly Run run;
        private readonly Meter before;

        public Metering(Run run, Meter meter) => (this.run, before, run.meter) = (run, run.meter, meter);

        public void Dispose() => run.meter = before;
    }
}
