namespace Equilibria.Newton;

/// <summary>How a search goes about it.</summary>
/// <param name="TriesNewtonFirst">Whether plain active-set steps are tried before the interior point method.</param>
/// <param name="Descends">
/// Whether steps must go the way that H pushes. That avoids maxima and saddles, but also an equilibrium that is
/// unstable.
/// </param>
/// <param name="Spreads">
/// Whether the interior point method starts a natural size away from the bounds, and not where it is told to.
/// </param>
internal readonly record struct Approach(bool TriesNewtonFirst, bool Descends, bool Spreads)
{
    /// <summary>From a point that may be near the solution.</summary>
    public static Approach Warm => new(TriesNewtonFirst: true, Descends: true, Spreads: false);

    public static Approach Cold => new(TriesNewtonFirst: false, Descends: true, Spreads: true);
}
