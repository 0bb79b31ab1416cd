using Equilibria.Runtime;

namespace Equilibria.Kkt.Leaders;

/// <summary>
/// Which part of a complementarity Fᵢ ⊥ l ≤ zᵢ ≤ u holds. A side for each unknown makes a piece: a part of the
/// followers' response on which it is smooth.
/// </summary>
internal enum Side : byte
{
    /// <summary>Fᵢ = 0.</summary>
    Between,

    /// <summary>zᵢ = l and Fᵢ ≥ 0.</summary>
    Lower,

    /// <summary>zᵢ = u and Fᵢ ≤ 0.</summary>
    Upper,

    /// <summary>Relaxed: only what all sides have in common holds.</summary>
    Open,
}

/// <summary>Where a point stands in each complementarity.</summary>
/// <param name="Sides">The side that it is on, or nearest to.</param>
/// <param name="Kinks">
/// Where it is on a bound and its row is zero too, that bound. Elsewhere <see cref="Side.Between"/>.
/// </param>
/// <param name="Residuals">How far it is from that side, in scaled units.</param>
internal sealed record ActiveSides(Side[] Sides, Side[] Kinks, double[] Residuals)
{
    /// <summary>Tells pieces apart.</summary>
    public static long KeyOf(Side[] piece) => new Fingerprint().Add<Side>(piece).Value;

    /// <summary>The piece that meets a given one at some of these kinks.</summary>
    public Side[] Across(Side[] piece, ReadOnlySpan<int> kinks)
    {
        Side[] neighbour = [.. piece];
        foreach (int i in kinks)
        {
            neighbour[i] = piece[i] == Side.Between ? Kinks[i] : Side.Between;
        }

        return neighbour;
    }
}
