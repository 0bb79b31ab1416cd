using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// What branching on each complementarity has gained so far (Bénichou et al. 1971). A gain is the fraction of the gap
/// between a node's bound and the best point that its child has closed.
/// </summary>
internal sealed class Pseudocosts(int pairs)
{
    /// <summary>Keeps a child that gains nothing from hiding what its sibling gains.</summary>
    private const double LeastGain = 0.01;

    /// <summary>
    /// For each pair, the child that fixes its row, and then those that fix its unknown. Each begins as if it had once
    /// closed the gap, so that every pair gets tried.
    /// </summary>
    private readonly double[] sums = Kernels.Filled(2 * pairs, 1);
    private readonly double[] counts = Kernels.Filled(2 * pairs, 1);

    public void Record(int pair, Side side, double gain)
    {
        int entry = 2 * pair + (side == Side.Between ? 0 : 1);
        sums[entry] += gain;
        counts[entry]++;
    }

    /// <summary>The product rule (Achterberg 2007).</summary>
    public double Score(int pair) => Mean(2 * pair) * Mean(2 * pair + 1);

    public void Transfer(Archive archive)
    {
        archive.Transfer("sums", sums);
        archive.Transfer("counts", counts);
    }

    private double Mean(int entry) => Math.Max(LeastGain, sums[entry] / counts[entry]);
}
