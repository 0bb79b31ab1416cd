using Equilibria.LinearAlgebra;

namespace Equilibria.Sets;

/// <summary>
/// ‖x − centre‖ ≤ radius. Its box is twice as wide as it need be: a bound that touched the ball would share the ball's
/// multiplier.
/// </summary>
internal sealed class BallSet(double[] centre, double radius)
    : FeasibleSet(Array.ConvertAll(centre, c => c - 2 * radius), Array.ConvertAll(centre, c => c + 2 * radius))
{
    public double[] Centre => centre;

    public double Radius => radius;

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
}
