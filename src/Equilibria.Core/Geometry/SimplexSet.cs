using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Equilibria.Numerics;

namespace Equilibria.Geometry;

internal sealed class SimplexSet(int dimension, double total)
    : FeasibleSet(new double[dimension], Kernels.Filled(dimension, double.PositiveInfinity))
{
    public double Total => total;

    internal override string Kind => "simplex";

    internal override double Diameter => Math.Sqrt(2) * total;

    /// <summary>
    /// Michelot's method: shift by the threshold that would do if no more entries dropped out, until none does. It
    /// needs no sort.
    /// </summary>
    public static void Project(Span<double> x, double total)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        var rest = x[(vectors.Length * Vector<double>.Count)..];
        double threshold = double.NegativeInfinity;
        for (long previous = long.MaxValue; ; )
        {
            Vector<double> sums = default,
                level = new(threshold);
            Vector<long> counts = default;
            foreach (var vector in vectors)
            {
                var above = Vector.GreaterThan(vector, level);
                (sums, counts) = (sums + (vector & Vector.AsVectorDouble(above)), counts - above);
            }

            var (sum, count) = (Vector.Sum(sums), Vector.Sum(counts));
            foreach (double entry in rest)
            {
                if (entry > threshold)
                {
                    (sum, count) = (sum + entry, count + 1);
                }
            }

            if (count >= previous || count == 0)
            {
                break;
            }

            (threshold, previous) = ((sum - total) / count, count);
        }

        if (Math.Abs(threshold) > 1e3 * total && double.IsFinite(threshold))
        {
            // So far from the set, the subtraction loses the digits that make up the total. Moving along (1, …, 1)
            // changes nothing else.
            TensorPrimitives.Subtract(x, TensorPrimitives.Max<double>(x), x);
            Project(x, total);
            return;
        }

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

    internal override IEnumerable<Relation> Describe(Expr[] x) => [Expr.Sum(x).EqualTo(total)];
}
