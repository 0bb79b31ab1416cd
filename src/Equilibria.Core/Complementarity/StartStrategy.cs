namespace Equilibria.Complementarity;

/// <summary>How a search goes about it.</summary>
/// <param name="TriesActiveSetFirst">Whether plain active-set steps are tried before the interior point method.</param>
/// <param name="RequiresDescent">
/// Whether steps must go the way that H pushes. That avoids maxima and saddles, but also an equilibrium that is
/// unstable.
/// </param>
/// <param name="IsCold">
/// Whether the interior point method starts a natural size away from the bounds, and not where it is told to.
/// </param>
internal readonly record struct StartStrategy(bool TriesActiveSetFirst, bool RequiresDescent, bool IsCold)
{
    /// <summary>From a point that may be near the solution.</summary>
    public static StartStrategy Warm => new(TriesActiveSetFirst: true, RequiresDescent: true, IsCold: false);

    public static StartStrategy Cold => new(TriesActiveSetFirst: false, RequiresDescent: true, IsCold: true);
}
