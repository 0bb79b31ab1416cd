using Equilibria.LinearAlgebra;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// A direction of importance sampling among some inputs' normal scores, and the proposal's standard deviation along it.
/// </summary>
/// <param name="Direction">A unit vector.</param>
/// <param name="ScaleFactor">The factor, 1 or more.</param>
internal sealed record ImportanceDirection(double[] Direction, double ScaleFactor)
{
    /// <summary>Directions whose cosine is above this count as one.</summary>
    private const double AlikeCosine = 0.95;

    public static bool AreAlike(double[] a, double[] b) => Math.Abs(Kernels.Dot(a, b)) > AlikeCosine;
}
