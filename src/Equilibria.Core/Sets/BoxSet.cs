using Equilibria.LinearAlgebra;

namespace Equilibria.Sets;

internal sealed class BoxSet(double[] lower, double[] upper) : FeasibleSet(lower, upper)
{
    public bool IsWholeSpace => !Array.Exists(Lower, double.IsFinite) && !Array.Exists(Upper, double.IsFinite);

    internal override string Kind => IsWholeSpace ? "whole space" : "box";

    /// <summary>Whether some number lies between two bounds.</summary>
    public static bool LeavesAValue(double lower, double upper) =>
        lower <= upper && !double.IsPositiveInfinity(lower) && !double.IsNegativeInfinity(upper);

    internal override void Project(Span<double> x, Span<double> scratch) => Kernels.Clamp(x, Lower, Upper);
}
