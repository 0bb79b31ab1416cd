using Equilibria.Runtime;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// Shares a set's points among cases of known probability, so that every case has some and the weights add up to
/// exactly its probability. One Sobol coordinate has one point in each of N equal cells. Each case gets an aligned run
/// of 2ᵏ cells, within which the other coordinates are evenly spread too.
/// </summary>
/// <param name="probabilities">Each case's.</param>
/// <param name="claims">
/// Shares that add up to 1. Half of the points follow them and half the probabilities, so that the variance is never
/// far above what either would give.
/// </param>
internal sealed class Strata(double[] probabilities, double[] claims)
{
    /// <summary>By the logarithm of the count. Threads that race to fill one make the same.</summary>
    private readonly Layout?[] layouts = new Layout[64];

    public long LeastCount => Sizes.PowerOfTwo(2.0 * probabilities.Length - 1);

    /// <summary>Replaces each point's coordinate with its case, and gives it a weight whose mean is 1.</summary>
    public void Assign(long count, Span<double> coordinates, Span<double> weights)
    {
        var layout = layouts[long.Log2(count)] ??= Lay(count);
        for (int k = 0; k < coordinates.Length; k++)
        {
            int run = DiscreteQuantiles.FirstReaching(layout.Ends, coordinates[k]);
            coordinates[k] = layout.Cases[run];
            weights[k] = layout.Weights[run];
        }
    }

    /// <summary>Longer runs go first, which keeps each one aligned.</summary>
    private Layout Lay(long count)
    {
        long[] cells = Apportion(count);
        int[] cases = Indices.LargestFirst(cells.Length, k => cells[k]);
        var layout = new Layout(cases, new double[cases.Length], new double[cases.Length]);
        long end = 0;
        for (int run = 0; run < cases.Length; run++)
        {
            end += cells[cases[run]];
            layout.Ends[run] = (double)end / count;
            layout.Weights[run] = probabilities[cases[run]] * count / cells[cases[run]];
        }

        return layout;
    }

    /// <summary>
    /// Rounds each share down to a power of two, and then doubles the neediest until no cell is left.
    /// </summary>
    private long[] Apportion(long count)
    {
        long[] cells = Indices.Select(claims.Length, k =>
            Math.Max(1, Sizes.PowerOfTwo(Wanted(k) * (count - claims.Length)))
        );
        long left = count;
        foreach (long own in cells)
        {
            left -= own;
        }

        // What is left is a multiple of the shortest run, so each round gives some of it away.
        while (left > 0)
        {
            foreach (int k in Indices.LargestFirst(cells.Length, k => Wanted(k) / cells[k]))
            {
                long added = cells[k] <= left ? cells[k] : 0;
                cells[k] += added;
                left -= added;
            }
        }

        return cells;
    }

    private double Wanted(int k) => (probabilities[k] + claims[k]) / 2;

    /// <summary>For each run of cells: its case, where it ends in [0, 1], and the weight of its points.</summary>
    private sealed record Layout(int[] Cases, double[] Ends, double[] Weights);
}
