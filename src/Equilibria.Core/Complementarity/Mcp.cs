using System.Runtime.CompilerServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// A mixed complementarity problem, F(z) ⊥ l ≤ z ≤ u (Dirkse and Ferris 1995): for each i, Fᵢ = 0, or Fᵢ &gt; 0 and zᵢ
/// = lᵢ, or Fᵢ &lt; 0 and zᵢ = uᵢ.
/// </summary>
internal abstract class Mcp(double[] lower, double[] upper, ComputePool pool)
{
    public double[] Lower => lower;

    public double[] Upper => upper;

    public int Size => lower.Length;

    public ComputePool Pool => pool;

    /// <summary>
    /// How many of the first unknowns are a model's variables, whose tolerance is relative to max(1, |x|).
    /// </summary>
    public virtual int Variables => 0;

    /// <summary>
    /// The unknowns from here on are functions of those before, which <see cref="UpdateDefined"/> computes.
    /// </summary>
    public virtual int FirstDefined => Size;

    /// <summary>The unknowns in which F is not linear; null if F is affine.</summary>
    public virtual bool[]? NonlinearColumns => null;

    /// <summary>The rows that are not linear; null if F is affine.</summary>
    public virtual bool[]? NonlinearRows => null;

    /// <summary>
    /// Whether F may be flat over whole regions, or piecewise constant, as a mean over a sample can be.
    /// </summary>
    public virtual bool IsNonsmooth => false;

    /// <summary>The scaled residual below which F is only noise, where that is far above rounding.</summary>
    public virtual double NoiseFloor => 0;

    /// <summary>The unknowns' typical sizes, if they are known already.</summary>
    public virtual double[]? KnownSizes => null;

    public bool IsAffine => NonlinearColumns is null;

    /// <summary>
    /// What a change in a variable is measured against: max(1, |value|), or the width of its box if that is less.
    /// </summary>
    public static double Magnitude(double value, double lower, double upper) =>
        Math.Min(Math.Max(1, Math.Abs(value)), upper > lower ? upper - lower : 1);

    public abstract void Evaluate(ReadOnlySpan<double> z, Span<double> h);

    public abstract Jacobian Linearize(ReadOnlySpan<double> z);

    /// <summary>Gives each defined variable the value of its expression.</summary>
    public virtual void UpdateDefined(Span<double> z) { }

    /// <summary>Fits F's smoothing to a point. True if that has changed F.</summary>
    public virtual bool AdaptSmoothing(ReadOnlySpan<double> z) => false;

    public bool IsFixed(int i) => lower[i] == upper[i];

    public double Clamp(int i, double value) => Kernels.Clamp(value, lower[i], upper[i]);

    /// <summary>Fills in an iterate's value. False if it is not finite.</summary>
    public bool TryEvaluate(Iterate at)
    {
        Evaluate(at.Point, at.Value);
        return Kernels.AllFinite(at.Value) && Kernels.AllFinite(at.Point);
    }

    /// <summary>The distance to the bound that −F points to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double DistanceToBound(int i, double z, double h) => h > 0 ? z - lower[i] : upper[i] - z;
}

/// <summary>A point, and F there.</summary>
internal sealed class Iterate(int size)
{
    public double[] Point { get; } = new double[size];

    public double[] Value { get; } = new double[size];
}
