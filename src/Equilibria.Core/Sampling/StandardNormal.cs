using MathNet.Numerics;

namespace Equilibria.Sampling;

/// <summary>The normal law with mean 0 and deviation 1.</summary>
internal static class StandardNormal
{
    /// <summary>The chance of falling below a score. It keeps its digits far into the lower tail.</summary>
    public static double Cdf(double score) => SpecialFunctions.Erfc(-score / Math.Sqrt(2)) / 2;
}
