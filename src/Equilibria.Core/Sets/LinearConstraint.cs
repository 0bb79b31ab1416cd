namespace Equilibria;

/// <summary>lower ≤ ⟨coefficients, x⟩ ≤ upper. Either end may be infinite, and equal ends make an equality.</summary>
/// <param name="Coefficients">One for each coordinate.</param>
/// <param name="Lower">The least value allowed.</param>
/// <param name="Upper">The greatest value allowed.</param>
public sealed record LinearConstraint(IReadOnlyList<double> Coefficients, double Lower, double Upper);
