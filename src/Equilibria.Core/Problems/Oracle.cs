using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// A problem's map and its other quantities, with one run's working memory. After its first use no call allocates. One
/// caller at a time.
/// </summary>
internal sealed class Oracle(Problem problem, Workplace workplace) : IMeanMap
{
    private readonly Dictionary<MeanProgram, MeanEvaluator> evaluators = [];
    private readonly SampleProgram.Evaluator?[] singles = new SampleProgram.Evaluator[4];
    private readonly ExternalMap? external = problem.External?.Invoke(workplace);
    private readonly bool hasGraph = problem.External is null || problem.Regularizer is not null;
    private readonly double[] extra = new double[
        problem is { External: not null, Regularizer: not null } ? problem.Dimension : 0
    ];

    public Problem Problem => problem;

    /// <summary>The map's Jacobian, where that is a constant matrix at hand.</summary>
    public DenseMatrix? Matrix => hasGraph ? null : external!.Matrix;

    /// <summary>Whether each new point takes a pass over the samples.</summary>
    public bool NeedsPass => problem.IsSimulated || (hasGraph && problem.Programs.Mean(Quantity.Map).NeedsPass);

    /// <summary>Instructions for each sample of a new set.</summary>
    public int SampleCost => problem.IsSimulated ? Simulator.Cost : problem.Programs.Mean(Quantity.Map).SampleCost;

    public void Sample(
        ReadOnlySpan<double> x,
        SampleSet samples,
        long index,
        Span<double> result,
        Smoothing smoothing = Smoothing.None,
        ReadOnlySpan<double> widths = default
    )
    {
        external?.Sample(x, samples, index, hasGraph ? extra : result);
        if (!hasGraph)
        {
            return;
        }

        (singles[(int)smoothing] ??= new(problem.Programs.Single(Quantity.Map, smoothing))).Evaluate(
            samples,
            index,
            x,
            widths,
            result
        );
        AddExtra(result);
    }

    public void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        external?.Mean(x, samples, smoothing, widths, hasGraph ? extra : result);
        if (!hasGraph)
        {
            return;
        }

        Evaluator(Quantity.Map, smoothing).Evaluate(samples, x, [], widths, result);
        AddExtra(result);
    }

    public void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        external?.Derivative(x, direction, samples, widths, hasGraph ? extra : result);
        if (!hasGraph)
        {
            return;
        }

        Evaluator(Quantity.Map, Smoothing.All, derivative: true).Evaluate(samples, x, direction, widths, result);
        AddExtra(result);
    }

    /// <summary>The mean of a quantity as the model states it, with nothing smoothed.</summary>
    public void Mean(Quantity quantity, ReadOnlySpan<double> x, SampleSet samples, Span<double> result) =>
        Evaluator(quantity).Evaluate(samples, x, [], [], result);

    public MeanEvaluator Evaluator(Quantity quantity, Smoothing smoothing = Smoothing.None, bool derivative = false)
    {
        workplace.Cancellation.ThrowIfCancellationRequested();
        var program = problem.Programs.Mean(quantity, smoothing, derivative);
        return evaluators.TryGetValue(program, out var evaluator)
            ? evaluator
            : evaluators[program] = new MeanEvaluator(program, workplace);
    }

    private void AddExtra(Span<double> result)
    {
        if (extra.Length > 0)
        {
            Kernels.AddScaled(1, extra, result);
        }
    }
}
