using Equilibria.Numerics;

namespace Equilibria.Geometry;

// The box is twice as wide as it need be: a bound that touched the ball would share the ball's multiplier.
internal sealed class BallSet(double[] centre, double radius)
    : FeasibleSet(Array.ConvertAll(centre, c => c - 2 * radius), Array.ConvertAll(centre, c => c + 2 * radius))
{
    internal override string Kind => "ball";

    internal override double Diameter => 2 * radius;

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        double distance = Kernels.Distance(x, centre);
        if (distance > radius)
        {
            Kernels.Blend(centre, x, radius / distance, x);
        }
    }

    internal override IEnumerable<Relation> Describe(Expr[] x) =>
        [Expr.Sum(x.Select((entry, i) => Expr.Pow(entry - centre[i], 2))) <= radius * radius];
}
