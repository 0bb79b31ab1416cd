namespace Equilibria;

/// <summary>How far it is known that no player can do better.</summary>
public enum Optimality
{
    /// <summary>
    /// Each player's problem is proved convex, so its choice is a best response, or a leader's is proved best by branch
    /// and bound. A model without players needs no such proof.
    /// </summary>
    Global,

    /// <summary>
    /// Some player's problem is not proved convex. Only local tests and searches vouch for its choice.
    /// </summary>
    Local,
}

internal static class Optimalities
{
    /// <summary>As results spell it.</summary>
    public static string Name(this Optimality optimality) => optimality == Optimality.Global ? "global" : "local";
}
