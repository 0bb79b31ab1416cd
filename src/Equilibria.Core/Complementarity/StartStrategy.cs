using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>How a solve begins, and which steps it allows.</summary>
/// <param name="TriesActiveSetFirst">Whether active-set steps are tried before the interior point method.</param>
/// <param name="RequiresDescent">
/// Whether steps must go the way of −F. That avoids maxima and saddles, but also an unstable equilibrium.
/// </param>
/// <param name="IsCold">
/// Whether the interior point method starts a typical size away from the bounds, and not where it is told to.
/// </param>
internal readonly record struct StartStrategy(bool TriesActiveSetFirst, bool RequiresDescent, bool IsCold)
{
    /// <summary>
    /// Whether a very large constant sets the sizes too, and is not taken for a big M that never binds.
    /// </summary>
    public bool CountsBigM { get; init; }

    /// <summary>From a point that may be near the solution.</summary>
    public static StartStrategy Warm => new(TriesActiveSetFirst: true, RequiresDescent: true, IsCold: false);

    public static StartStrategy Cold => new(TriesActiveSetFirst: false, RequiresDescent: true, IsCold: true);

    /// <summary>Writes this strategy to a checkpoint, or returns the one that is read from it.</summary>
    public StartStrategy Transfer(Archive archive)
    {
        var (triesActiveSetFirst, requiresDescent, isCold) = this;
        archive.Transfer("tries active set first", ref triesActiveSetFirst);
        archive.Transfer("requires descent", ref requiresDescent);
        archive.Transfer("is cold", ref isCold);
        bool countsBigM = CountsBigM;
        archive.Transfer("counts big M", ref countsBigM);
        return new(triesActiveSetFirst, requiresDescent, isCold) { CountsBigM = countsBigM };
    }
}
