using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>A sequence of step lengths γₖ and regularization weights ηₖ.</summary>
internal abstract class StepRule
{
    /// <summary>The pair for step k. It is asked for k = 1, 2, … in turn.</summary>
    public abstract (double Step, double Regularization) Next(long k);

    /// <summary>The bound on the mean squared error after the steps so far.</summary>
    public virtual double Bound(MethodSettings constants) => double.NaN;

    public virtual void Transfer(Archive archive) { }
}
