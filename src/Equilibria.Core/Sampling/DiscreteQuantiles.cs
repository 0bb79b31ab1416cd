using System.Runtime.CompilerServices;

namespace Equilibria.Sampling;

/// <summary>
/// The quantile functions of laws on consecutive whole numbers. Each replaces probabilities with values.
/// </summary>
internal static class DiscreteQuantiles
{
    /// <summary>0 to count − 1, all equally likely.</summary>
    public static Action<Span<double>> Even(int count) =>
        values =>
        {
            foreach (ref double u in values)
            {
                u = Math.Min((int)(u * count), count - 1);
            }
        };

    /// <summary>first, first + 1, … in proportion to the weights.</summary>
    public static Action<Span<double>> Weighted(double[] weights, int first)
    {
        var cumulative = new double[weights.Length];
        double total = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            total += weights[k];
            cumulative[k] = total;
        }

        return values =>
        {
            foreach (ref double u in values)
            {
                u = first + FirstReaching(cumulative, u * total);
            }
        };
    }

    /// <summary>
    /// Weights for the values first, first + 1, … of the Poisson law, cut off where its tails are below the rounding
    /// error of a probability.
    /// </summary>
    public static (double[] Weights, int First) Poisson(double mean)
    {
        const int Deviations = 9;
        const int MarginForSkew = 25;
        int mode = (int)mean;
        int reach = (int)(Deviations * Math.Sqrt(mean)) + MarginForSkew;
        int first = Math.Max(0, mode - reach);

        // Weights relative to the mode's cannot overflow.
        var weights = new double[mode + reach - first + 1];
        weights[mode - first] = 1;
        for (int k = mode + 1; k <= mode + reach; k++)
        {
            weights[k - first] = weights[k - 1 - first] * mean / k;
        }

        for (int k = mode - 1; k >= first; k--)
        {
            weights[k - first] = weights[k + 1 - first] * (k + 1) / mean;
        }

        return (weights, first);
    }

    /// <summary>
    /// A binary search whose number of rounds is fixed, since no processor can predict a random draw.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int FirstReaching(double[] cumulative, double level)
    {
        int low = 0;
        for (int length = cumulative.Length; length > 1; length -= length / 2)
        {
            int half = length / 2;
            low += cumulative[low + half - 1] < level ? half : 0;
        }

        return low;
    }
}
