using Equilibria.LinearAlgebra;

namespace Equilibria.Sampling;

/// <summary>Student's t for the mean of a figure over <see cref="Count"/> independent samples.</summary>
internal static class Replications
{
    public const int Count = 8;

    /// <summary>The quantiles at 95% and 97.5%, with 7 degrees of freedom.</summary>
    public const double OneSided = 1.8946;
    private const double TwoSided = 2.3646;

    public static double Mean(ReadOnlySpan<double> values) => Kernels.Sum(values) / values.Length;

    /// <summary>Of one sample's figure.</summary>
    public static double Deviation(ReadOnlySpan<double> values)
    {
        double mean = Mean(values);
        double squares = 0;
        foreach (double value in values)
        {
            squares += (value - mean) * (value - mean);
        }

        return Math.Sqrt(squares / (Count - 1));
    }

    /// <summary>The mean lies below this 95 times in 100.</summary>
    public static double UpperBound(ReadOnlySpan<double> values) =>
        Mean(values) + OneSided * Deviation(values) / Math.Sqrt(Count);

    /// <summary>Of the 95% interval for the mean.</summary>
    public static double HalfWidth(ReadOnlySpan<double> values) => TwoSided * Deviation(values) / Math.Sqrt(Count);

    /// <summary>
    /// Fills a table with a row of <see cref="Count"/> values for each figure, from a function that writes one sample's
    /// figures.
    /// </summary>
    public static double[] Table(int figures, Action<int, double[]> evaluate)
    {
        var table = new double[figures * Count];
        var values = new double[figures];
        for (int r = 0; r < Count; r++)
        {
            evaluate(r, values);
            Store(values, r, table);
        }

        return table;
    }

    public static void Store(ReadOnlySpan<double> figures, int replicate, double[] table)
    {
        for (int k = 0; k < figures.Length; k++)
        {
            table[k * Count + replicate] = figures[k];
        }
    }

    public static Span<double> Row(double[] table, int figure) => table.AsSpan(figure * Count, Count);
}
