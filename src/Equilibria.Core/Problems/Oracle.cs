using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// A problem's map and its other quantities, with one run's working memory. The map is the graph's, an external one, or
/// their sum. After its first use no call allocates. One caller at a time.
/// </summary>
internal sealed class Oracle
{
    private readonly MeanEvaluators evaluators;
    private readonly SampleProgram.Evaluator?[] singles = new SampleProgram.Evaluator[CompiledModel.Smoothings];
    private readonly ComputePool pool;
    private readonly ExternalMap? external;
    private readonly bool hasGraph;

    /// <summary>The external map's part, where the graph has one too.</summary>
    private readonly double[] externalPart;

    /// <summary>A map that is given takes the place of the problem's own external one.</summary>
    public Oracle(Problem problem, ComputePool pool, ExternalMap? map = null)
    {
        Problem = problem;
        this.pool = pool;
        evaluators = new MeanEvaluators(pool);
        external = map ?? problem.External?.Create(pool);
        hasGraph = external is null || problem.Regularizer is not null;
        externalPart = new double[hasGraph && external is not null ? problem.Dimension : 0];
    }

    public Problem Problem { get; }

    public ComputePool Pool => pool;

    /// <summary>Whether each new point takes a pass over the samples.</summary>
    public bool NeedsPass => Problem.IsSimulated || (hasGraph && Problem.Programs.Mean(Quantity.Map).NeedsPass);

    /// <summary>Instructions for each sample of a new set.</summary>
    public int SampleCost => Problem.IsSimulated ? external!.Cost : Problem.Programs.Mean(Quantity.Map).SampleCost;

    /// <summary>How many evaluations one mean over a set counts as.</summary>
    public long EvaluationsFor(SampleSet samples) => NeedsPass ? samples.Count : 1;

    public void Sample(
        ReadOnlySpan<double> x,
        SampleSet samples,
        long index,
        Span<double> result,
        Smoothing smoothing = Smoothing.None,
        ReadOnlySpan<double> widths = default
    )
    {
        external?.Sample(x, samples, index, hasGraph ? externalPart : result);
        if (hasGraph)
        {
            var evaluator = singles[(int)smoothing] ??= new(Problem.Programs.Single(Quantity.Map, smoothing));
            evaluator.Evaluate(samples, index, x, widths, result);
            AddExternalPart(result);
        }
    }

    public void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        external?.Mean(x, samples, hasGraph ? externalPart : result);
        if (hasGraph)
        {
            Evaluator(Quantity.Map, smoothing).Evaluate(samples, x, [], widths, result);
            AddExternalPart(result);
        }
    }

    /// <summary>By how much each constraint's smaller side exceeds its larger.</summary>
    public double[] Excesses(double[] x)
    {
        var excesses = new double[Problem.Model.Constraints.Length];
        Mean(Quantity.Excesses, x, SampleSet.Exact([], []), excesses);
        return excesses;
    }

    /// <summary>The mean of a quantity as the model states it, with nothing smoothed.</summary>
    public void Mean(Quantity quantity, ReadOnlySpan<double> x, SampleSet samples, Span<double> result) =>
        Evaluator(quantity).Evaluate(samples, x, [], [], result);

    public MeanEvaluator Evaluator(Quantity quantity, Smoothing smoothing = Smoothing.None) =>
        Evaluator(Problem.Programs.Mean(quantity, smoothing));

    public MeanEvaluator Evaluator(MeanProgram program)
    {
        pool.Cancellation.ThrowIfCancellationRequested();
        return evaluators.Of(program);
    }

    private void AddExternalPart(Span<double> result)
    {
        if (externalPart.Length > 0)
        {
            Kernels.AddScaled(1, externalPart, result);
        }
    }
}
