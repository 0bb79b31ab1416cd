using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>A map averaged over a set of samples, and its derivative along a direction.</summary>
internal interface IMeanMap
{
    void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    );

    /// <summary>The derivative of the map with every kink smoothed.</summary>
    void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        ReadOnlySpan<double> widths,
        Span<double> result
    );
}

/// <summary>
/// A map that is not an expression graph, with one run's working memory. The last of the widths is its step for finite
/// differences.
/// </summary>
internal abstract class ExternalMap : IMeanMap
{
    /// <summary>The Jacobian, where it is a constant matrix at hand.</summary>
    public virtual DenseMatrix? Matrix => null;

    public abstract void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result);

    public abstract void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    );

    public abstract void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        ReadOnlySpan<double> widths,
        Span<double> result
    );
}
