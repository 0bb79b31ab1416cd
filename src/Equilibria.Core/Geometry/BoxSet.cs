using Equilibria.Numerics;

namespace Equilibria.Geometry;

internal sealed class BoxSet(double[] lower, double[] upper) : FeasibleSet(lower, upper)
{
    internal override string Kind =>
        Array.Exists(Lower, double.IsFinite) || Array.Exists(Upper, double.IsFinite) ? "box" : "whole space";

    internal override void Project(Span<double> x, Span<double> scratch) => Kernels.Clamp(x, Lower, Upper);

    internal override IEnumerable<Relation> Describe(Expr[] x) => [];
}
