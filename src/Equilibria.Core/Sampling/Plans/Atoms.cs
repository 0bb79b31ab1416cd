using Equilibria.LinearAlgebra;

namespace Equilibria.Sampling.Plans;

/// <summary>The values that a discrete law can take, the likeliest first, and their probabilities.</summary>
internal sealed record Atoms(double[] Values, double[] Probabilities)
{
    public int Count => Values.Length;

    /// <summary>Whether one value is the rule, and the others are exceptions, as an outage is.</summary>
    public bool HasRule => Probabilities[0] >= 0.5;

    /// <summary>The probability of any value but the likeliest.</summary>
    public double ExceptionChance { get; } = Kernels.Sum(Probabilities.AsSpan(1));

    /// <summary>first, first + 1, … in proportion to the weights.</summary>
    public static Atoms Of(double[] weights, int first)
    {
        double total = Kernels.Sum(weights);
        int[] possible = Array.FindAll(Indices.LargestFirst(weights.Length, k => weights[k]), k => weights[k] > 0);
        return new(
            Array.ConvertAll(possible, k => (double)first + k),
            Array.ConvertAll(possible, k => weights[k] / total)
        );
    }

    /// <summary>
    /// The exception at which the exceptions' probabilities have added up to this fraction of their sum.
    /// </summary>
    public double Exception(double fraction)
    {
        double left = fraction * ExceptionChance - Probabilities[1];
        int k = 1;
        while (left > 0 && k + 1 < Count)
        {
            left -= Probabilities[++k];
        }

        return Values[k];
    }
}
