using Equilibria.Runtime;

namespace Equilibria.Verification.Leaders;

/// <summary>An equilibrium of the followers, and what it is worth to one leader.</summary>
/// <param name="Point">The followers' unknowns, with the leaders' variables.</param>
/// <param name="Cost">The leader's cost.</param>
/// <param name="Violation">The sum by which its constraints are missed, beyond rounding.</param>
/// <param name="Size">The size of the cost's terms, which a difference is measured against.</param>
internal sealed record LeaderPoint(double[] Point, double Cost, double Violation, double Size)
{
    /// <summary>A difference below this fraction of the terms may be rounding.</summary>
    public const double Rounding = 1e-12;

    /// <summary>One below this may come from the tolerance to which the followers are solved.</summary>
    public const double Inexactness = SolverSettings.FeasibilityTolerance;

    public bool IsFeasible => Violation == 0;

    /// <summary>Whether it misses the constraints by less, or else costs less, by more than a fraction.</summary>
    public bool IsBetterThan(LeaderPoint? other, double fraction = Rounding)
    {
        if (other is null)
        {
            return true;
        }

        return IsFeasible && other.IsFeasible
            ? Cost < other.Cost - fraction * Math.Max(Size, other.Size)
            : Violation < (1 - fraction) * other.Violation;
    }
}
