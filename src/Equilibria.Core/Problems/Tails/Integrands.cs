using Equilibria.Modeling;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>
/// A value that decides where the integrands change fast, such as the argument of a kink or of a nonlinear function.
/// Its gradient by the inputs points the way to a tail.
/// </summary>
internal sealed record Feature(int Cluster, bool IsKink);

/// <summary>How much a <see cref="TailPilot"/> looks at, and how much it samples by importance.</summary>
/// <param name="Backgrounds">The settings of the other inputs against which each direction is scanned.</param>
/// <param name="MostScans">
/// The directions that are scanned in a cluster; null for as many as the integrands' cost allows.
/// </param>
/// <param name="MostDifferentiated">The values whose gradients are taken in a cluster.</param>
/// <param name="MostDirections">The directions of importance sampling for one mean. Each adds noise to it.</param>
/// <param name="LargestSmallCluster">
/// The inputs of a cluster in which importance sampling costs so little that it is used for any tail.
/// </param>
internal sealed record PilotLimits(
    int Backgrounds,
    int? MostScans,
    int MostDifferentiated,
    int MostDirections,
    int LargestSmallCluster
);

/// <summary>
/// Functions of the random inputs whose means a method estimates, as a <see cref="TailPilot"/> sees them.
/// </summary>
internal abstract class Integrands(ModelData model)
{
    public ModelData Model => model;

    public abstract int Count { get; }

    public abstract Feature[] Features { get; }

    public abstract DiscreteGroups Discrete { get; }

    /// <summary>
    /// The continuous inputs, in groups of which no integrand depends on two. Each lists its sources, rising.
    /// </summary>
    public abstract List<int[]> Clusters { get; }

    /// <summary>The instructions of one evaluation.</summary>
    public abstract double Cost { get; }

    public abstract PilotLimits Limits { get; }

    /// <summary>The cluster that an integrand depends on, or −1.</summary>
    public abstract int ClusterOf(int integrand);

    /// <summary>A source's cluster and its position there, or −1 for both.</summary>
    public abstract InputClusters.Place PlaceOf(int source);

    /// <summary>The most groups of a plan whose weights any one integrand needs.</summary>
    public abstract int MostWeights(SamplePlan plan);

    /// <summary>For each sample in turn, the integrands and then the features. The array may be reused.</summary>
    public abstract IEnumerable<double[]> Evaluate(double[] point, SampleSet samples);
}
