using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms;

/// <summary>
/// What a method's theory promises of E‖x − x*‖² and of E f(x) − f*, with the constants in use; NaN where it promises
/// nothing.
/// </summary>
internal readonly record struct ErrorBound(double SquaredDistance, double Excess = double.NaN);

/// <summary>
/// A method is plain state and a step. <see cref="Transfer"/> lists all of the state that steps change; the rest is
/// rebuilt by the constructor.
/// </summary>
internal abstract class Method(Run run)
{
    /// <summary>The answer so far.</summary>
    public abstract ReadOnlySpan<double> Point { get; }

    public virtual double Progress => (double)Run.Evaluations / Run.Budget;

    /// <summary>The method's own measure of its error, if it has one.</summary>
    public virtual double Error => double.NaN;

    public virtual ErrorBound Bound => new(double.NaN);

    protected Run Run { get; } = run;

    /// <summary>False once the method can go no further.</summary>
    public abstract bool Step();

    public abstract void Transfer(Archive archive);

    public abstract Finding Conclude(Ending ending);
}
