using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>
/// How an integrand departs from its central value along a direction of normal scores, summed over a grid by the normal
/// density.
/// </summary>
internal struct TailProfile
{
    /// <summary>A plain set of a thousand points has only a few beyond this score.</summary>
    public const double TailStart = 2.5;

    /// <summary>The grid's spacing, and its number of points.</summary>
    public const double Spacing = 0.5;

    public const int Points = (int)(2 * ImportanceSampler.LargestScore / Spacing);

    /// <summary>
    /// If the grid's last points still hold this fraction of the mean departure, what lies beyond cannot be ignored.
    /// </summary>
    private const double LargestEdge = 1e-4;

    private double departure;
    private double departureAtEdge;
    private double centralSquares;
    private double placedSquares;

    /// <summary>The part of the mean squared departure that lies in the tails.</summary>
    public double TailSquares { get; private set; }

    public readonly double Squares => centralSquares + TailSquares;

    /// <summary>The root mean square score of that part.</summary>
    public readonly double TailScore => Math.Sqrt(placedSquares / TailSquares);

    /// <summary>Whether the integrand is not finite somewhere along the direction.</summary>
    public bool IsUndefined { get; private set; }

    /// <summary>Whether it grows about as fast as the density falls, so that its mean may be infinite.</summary>
    public readonly bool IsDivergent => centralSquares > 0 && departureAtEdge > LargestEdge * departure;

    /// <summary>The grid goes outwards from the centre, to either side in turn.</summary>
    public static double Score(int point) => (point % 2 == 0 ? 1 : -1) * (point / 2 + 0.5) * Spacing;

    public void Add(double score, double density, double change)
    {
        if (!double.IsFinite(change * change))
        {
            IsUndefined = true;
            departureAtEdge += double.IsNaN(change) ? 0 : double.PositiveInfinity;
            return;
        }

        double size = density * Math.Abs(change);
        double square = size * Math.Abs(change);
        departure += size;
        departureAtEdge += Math.Abs(score) > ImportanceSampler.LargestScore - Spacing ? size : 0;
        if (Math.Abs(score) < TailStart)
        {
            centralSquares += square;
            return;
        }

        TailSquares += square;
        placedSquares += square * score * score;
    }
}
