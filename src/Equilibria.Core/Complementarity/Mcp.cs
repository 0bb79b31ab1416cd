using System.Runtime.CompilerServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// A complementarity problem over a box, as Newton's method sees it: find z at which each entry of H is zero, or pushes
/// its unknown against a bound.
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

    /// <summary>The unknowns from here on are functions of those before, which <see cref="UpdateDefined"/> computes.</summary>
    public virtual int FirstDefined => Size;

    /// <summary>The unknowns in which H is not linear; null if H is affine.</summary>
    public virtual bool[]? NonlinearColumns => null;

    /// <summary>The rows that are not linear; null if H is affine.</summary>
    public virtual bool[]? NonlinearRows => null;

    /// <summary>Whether H may be flat over whole regions, or a staircase, as a mean over a sample can be.</summary>
    public virtual bool IsNonsmooth => false;

    /// <summary>The scaled residual below which H is only noise, where that is far above rounding.</summary>
    public virtual double NoiseFloor => 0;

    /// <summary>The unknowns' natural sizes, if they are known already.</summary>
    public virtual double[]? TypicalSizes => null;

    public bool IsAffine => NonlinearColumns is null;

    /// <summary>What a change in a variable is measured against: max(1, |value|), or the width of its box if that is less.</summary>
    public static double Magnitude(double value, double lower, double upper) =>
        Math.Min(Math.Max(1, Math.Abs(value)), upper > lower ? upper - lower : 1);

    public abstract void Evaluate(ReadOnlySpan<double> z, Span<double> h);

    public abstract Jacobian Linearize(ReadOnlySpan<double> z);

    /// <summary>Gives the cuts the values that their rows ask for.</summary>
    public virtual void UpdateDefined(Span<double> z) { }

    /// <summary>Fits H's smoothing to a point. True if that has changed H.</summary>
    public virtual bool AdaptSmoothing(ReadOnlySpan<double> z) => false;

    public bool IsFixed(int i) => lower[i] == upper[i];

    public double Clamp(int i, double value) => Kernels.Clamp(value, lower[i], upper[i]);

    /// <summary>Fills in an iterate's value. False if it is not finite.</summary>
    public bool TryEvaluate(Iterate at)
    {
        Evaluate(at.Point, at.Value);
        return Kernels.AllFinite(at.Value) && Kernels.AllFinite(at.Point);
    }

    /// <summary>How far an unknown is from the bound that a value of its row pushes it towards.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double DistanceToBound(int i, double z, double h) => h > 0 ? z - lower[i] : upper[i] - z;
}

/// <summary>A point, and H there.</summary>
internal sealed class Iterate(int size)
{
    public double[] Point { get; } = new double[size];

    public double[] Value { get; } = new double[size];

    public void CopyTo(Iterate other)
    {
        Point.CopyTo(other.Point, 0);
        Value.CopyTo(other.Value, 0);
    }
}
