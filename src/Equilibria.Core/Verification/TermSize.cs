using System.Runtime.CompilerServices;

namespace Equilibria.Verification;

/// <summary>
/// How large the terms of an expression are at a point, before they cancel. For a row aᵀz + b it is |a|ᵀ|z| + |b|,
/// the denominator of Oettli and Prager's componentwise backward error.
/// </summary>
/// <param name="All">Of all its terms.</param>
/// <param name="Objective">Of the terms without a stated constraint's multiplier.</param>
/// <param name="Padded">
/// Of all its terms, with each |z| raised by <see cref="KktPoint.Floor"/>. It does not vanish with the unknowns.
/// </param>
internal readonly record struct TermSize(double All, double Objective, double Padded)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TermSize operator +(TermSize a, TermSize b) =>
        new(a.All + b.All, a.Objective + b.Objective, a.Padded + b.Padded);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TermSize operator *(double factor, TermSize a) =>
        new(factor * a.All, factor * a.Objective, factor * a.Padded);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TermSize operator *(TermSize a, TermSize b) =>
        new(a.All * b.All, a.Objective * b.Objective, a.Padded * b.Padded);

    /// <summary>The size of a number that is given.</summary>
    public static TermSize Of(double value)
    {
        double size = Math.Abs(value);
        return new(size, size, size);
    }

    /// <summary>A NaN, as from 0·∞, gives way to the other size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TermSize Max(TermSize a, TermSize b) =>
        new(Larger(a.All, b.All), Larger(a.Objective, b.Objective), Larger(a.Padded, b.Padded));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TermSize AtMost(double limit) =>
        new(All < limit ? All : limit, Objective < limit ? Objective : limit, Padded < limit ? Padded : limit);

    /// <summary>A size that has overflowed would excuse any residual, so it counts as zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TermSize Finite() => double.IsFinite(Padded) ? this : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Larger(double a, double b) => a > b || double.IsNaN(b) ? a : b;
}
