using System.Numerics;
using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;

namespace Equilibria.Sets;

/// <summary>
/// x ≥ 0 and Σx = total. The projection is max(x − threshold, 0), for the threshold that gives the total.
/// </summary>
internal sealed class SimplexSet(int dimension, double total)
    : FeasibleSet(new double[dimension], Kernels.Filled(dimension, double.PositiveInfinity))
{
    /// <summary>
    /// With a threshold of this many totals, the subtraction loses the digits that make up the total.
    /// </summary>
    private const double LargestThreshold = 1e3;

    public double Total => total;

    internal override string Kind => "simplex";

    internal override double Diameter => Math.Sqrt(2) * total;

    public static void Project(Span<double> x, double total)
    {
        double threshold = Threshold(x, total);
        if (Math.Abs(threshold) > LargestThreshold * total && double.IsFinite(threshold))
        {
            // Moving along (1, …, 1) changes nothing but the threshold.
            TensorPrimitives.Subtract(x, TensorPrimitives.Max<double>(x), x);
            Project(x, total);
            return;
        }

        var vectors = Kernels.Vectors(x, out var rest);
        foreach (ref var vector in vectors)
        {
            vector = Vector.Max(vector - new Vector<double>(threshold), Vector<double>.Zero);
        }

        foreach (ref double entry in rest)
        {
            entry = Math.Max(entry - threshold, 0);
        }
    }

    internal override void Project(Span<double> x, Span<double> scratch) => Project(x, total);

    /// <summary>
    /// Michelot's method: take the threshold that would do if no more entries dropped out, until none does. It needs no
    /// sort.
    /// </summary>
    private static double Threshold(Span<double> x, double total)
    {
        double threshold = double.NegativeInfinity;
        long previousCount = long.MaxValue;
        while (true)
        {
            var (sum, count) = EntriesAbove(x, threshold);
            if (count >= previousCount || count == 0)
            {
                return threshold;
            }

            threshold = (sum - total) / count;
            previousCount = count;
        }
    }

    private static (double Sum, long Count) EntriesAbove(Span<double> x, double threshold)
    {
        var vectors = Kernels.Vectors(x, out var rest);
        Vector<double> level = new(threshold);
        Vector<double> sums = default;
        Vector<long> counts = default;
        foreach (var vector in vectors)
        {
            // A true lane is all ones, which is −1.
            var isAbove = Vector.GreaterThan(vector, level);
            sums += vector & Vector.AsVectorDouble(isAbove);
            counts -= isAbove;
        }

        double sum = Vector.Sum(sums);
        long count = Vector.Sum(counts);
        foreach (double entry in rest)
        {
            if (entry > threshold)
            {
                sum += entry;
                count++;
            }
        }

        return (sum, count);
    }
}
