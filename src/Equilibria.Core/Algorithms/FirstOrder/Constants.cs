using Equilibria.Kkt;
using Equilibria.Problems;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// The constants that the methods' theory needs. Each is what the user gave, or else comes from a <see cref="Pilot"/>
/// that runs when first needed.
/// </summary>
internal sealed class Constants(Run run, Oracle? oracle = null, double addedModulus = 0)
{
    private Pilot? pilot;

    /// <summary>μ; zero for a merely monotone map.</summary>
    public double StrongMonotonicity =>
        run.Settings.Number("mu", () => Pilot.StrongMonotonicity + addedModulus, Allowed.NotNegative);

    /// <summary>L, of the mean map.</summary>
    public double Lipschitz => run.Settings.Number("lipschitz", () => Math.Max(Pilot.Lipschitz, StrongMonotonicity));

    /// <summary>ν, with ν² ≥ E‖G − F‖².</summary>
    public double Noise => run.Settings.Number("noise", () => Pilot.Noise, Allowed.NotNegative);

    /// <summary>M, with M² ≥ E‖G‖².</summary>
    public double Bound => run.Settings.Number("bound", () => Pilot.Bound);

    /// <summary>D. For an unbounded or very wide set, the size of the region that the iterates have to cross.</summary>
    public double Diameter => run.Settings.Number("diameter", DiameterOfRegion);

    /// <summary>√e₀ ≥ ‖x₀ − x*‖.</summary>
    public double Distance => run.Settings.Number("distance", () => Pilot.Distance);

    public double[] RoughSolution => Pilot.Centre;

    private Pilot Pilot => pilot ??= new Pilot(run, oracle ?? run.Oracle);

    private double DiameterOfRegion()
    {
        double ofSet = ConvexRegion.Of(run.Problem).Diameter;
        return ofSet is > 0 and <= Problem.ModestWidth ? ofSet : 2 * Distance;
    }
}
