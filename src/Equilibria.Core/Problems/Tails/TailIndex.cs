using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>
/// Finds integrands whose variance looks infinite even as they are sampled, as near a pole. If the chance of passing x
/// falls as x to the power −α, the departure at rank r is 4^(1/α) times that at rank 4r, and the variance is finite
/// only for α > 2.
/// </summary>
internal static class TailIndex
{
    public const int Samples = 1 << 13;
    private const int FewestSamples = 1 << 10;

    private const int Block = 16;

    /// <summary>The instructions that it may take, and the integrands whose values it may keep.</summary>
    private const double Work = 1e8;

    private const int MostIntegrands = 1 << 10;

    /// <summary>
    /// From each rank to the next the departure must fall as fast as for α = 2.6, and over all of them as for α = 1.9.
    /// The first keeps one rare jump from passing for a tail.
    /// </summary>
    private const double LeastFall = 1.7;

    private const double LeastMeanFall = 2.07;

    /// <summary>
    /// The last rank is within the top eighth of a sample, so one of <see cref="FewestSamples"/> has ranks of its own.
    /// </summary>
    private static readonly int[] Ranks = [8, 32, 128, 512];
    private static readonly int[] RanksIfFew = [2, 8, 32, 128];

    public static bool Applies(GraphIntegrands integrands) =>
        integrands.MayBeHeavy && integrands.Count <= MostIntegrands && (double)Samples * integrands.Cost <= Work;

    public static int[] Heavy(GraphIntegrands integrands, SamplePlan plan, double[] point, ulong key)
    {
        int[] nodes = integrands.Nodes;
        var samples = SampleSet.Scrambled(key, Samples, plan, keptValues: 0);

        var weighing = new OutputWeights(integrands.Model.Graph, nodes, plan);
        double[][] terms = Array.ConvertAll(nodes, _ => new double[Samples]);
        double[][] factors = Indices.Select(weighing.Rows, _ => new double[Samples]);

        double[] weights = new double[weighing.Rows * Block];
        for (int first = 0; first < Samples; first += Block)
        {
            Cancellation.Poll();
            weighing.Fill(samples, first, Block, weights);
            for (int row = 0; row < factors.Length; row++)
            {
                weights.AsSpan(row * Block, Block).CopyTo(factors[row].AsSpan(first));
            }
        }

        int sample = 0;
        foreach (double[] values in integrands.Evaluate(point, samples))
        {
            for (int k = 0; k < nodes.Length; k++)
            {
                terms[k][sample] = values[k];
            }

            sample++;
        }

        return Indices.Where(nodes.Length, k =>
            integrands.ClusterOf(k) >= 0 && IsHeavy(terms[k], factors[weighing.RowOfOutput[k]])
        );
    }

    /// <summary>A sample's part in the error is its weight times its departure from a typical value.</summary>
    public static bool IsHeavy(double[] values, double[] weights)
    {
        if (values.Length < FewestSamples)
        {
            return false;
        }

        int[] ranks = values.Length < 4 * FewestSamples ? RanksIfFew : Ranks;
        double[] parts = [.. values];
        Array.Sort(parts);
        double median = parts[parts.Length / 2];

        // Weights alone can spread as a power does, but they are bounded.
        if (
            !FallsLikePower(ranks, rank => parts[^rank] - median)
            && !FallsLikePower(ranks, rank => median - parts[rank - 1])
        )
        {
            return false;
        }

        for (int k = 0; k < parts.Length; k++)
        {
            parts[k] = weights[k] * (values[k] - median);
        }

        Array.Sort(parts);
        return FallsLikePower(ranks, rank => parts[^rank]) || FallsLikePower(ranks, rank => -parts[rank - 1]);
    }

    private static bool FallsLikePower(int[] ranks, Func<int, double> departure)
    {
        double[] sizes = Array.ConvertAll(ranks, rank => departure(rank));
        bool fallsSteadily = Indices.Where(sizes.Length - 1, k => !(sizes[k] > LeastFall * sizes[k + 1])) is [];
        return sizes[^1] > 0 && fallsSteadily && sizes[0] > Math.Pow(LeastMeanFall, ranks.Length - 1) * sizes[^1];
    }
}
