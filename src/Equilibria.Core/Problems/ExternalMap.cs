using Equilibria.LinearAlgebra;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>A map that is not an expression graph, with one run's working memory.</summary>
internal abstract class ExternalMap
{
    /// <summary>The Jacobian, where it is a constant dense matrix.</summary>
    public virtual DenseMatrix? Matrix => null;

    /// <summary>What one sample of a simulated map is taken to cost, in the instructions of a compiled model.</summary>
    public virtual int Cost => 1;

    public abstract void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result);

    public abstract void Mean(ReadOnlySpan<double> x, SampleSet samples, Span<double> result);

    /// <summary>
    /// The mean's derivative along a direction. One that needs a finite difference takes it over this fraction of the
    /// variables' sizes.
    /// </summary>
    public abstract void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        double fraction,
        Span<double> result
    );
}
