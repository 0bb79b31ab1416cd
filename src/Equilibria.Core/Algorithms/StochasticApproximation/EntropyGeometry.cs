using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Sets;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// Multiplicative steps on every simplex of a set, worked in logarithms so that no weight underflows for good.
/// </summary>
internal sealed class EntropyGeometry
{
    /// <summary>A weight of zero could never grow, so each starts with at least this fraction of an even one.</summary>
    private const double LeastFraction = 1e-3;

    private readonly ProductSet.Part[] simplices;
    private readonly double[] logarithms;
    private readonly double[] weights;

    private EntropyGeometry(ProductSet.Part[] simplices, double[] start)
    {
        this.simplices = simplices;
        logarithms = new double[start.Length];
        weights = new double[start.Length];
        foreach (var (indices, simplex) in simplices)
        {
            double least = LeastFraction * ((SimplexSet)simplex).Total / indices.Length;
            foreach (int i in indices)
            {
                logarithms[i] = Math.Log(Math.Max(start[i], least));
            }
        }
    }

    /// <summary>The root of the largest divergence from the centre.</summary>
    public double Radius => Math.Sqrt(simplices.Sum(part => Math.Log(part.Indices.Length)));

    /// <summary>Null if the set has no simplex.</summary>
    public static EntropyGeometry? On(FeasibleSet set, double[] start)
    {
        var simplices = Array.FindAll(ProductSet.PartsOf(set), part => part.Set is SimplexSet);
        return simplices.Length == 0 ? null : new(simplices, start);
    }

    /// <summary>xᵢ ← xᵢ·exp(−step·Gᵢ), normalized.</summary>
    public void Step(double step, double[] gradient, double[] x)
    {
        Kernels.AddScaled(-step, gradient, logarithms);
        WritePoint(x);
    }

    /// <summary>Writes the coordinates that lie on simplices.</summary>
    public void WritePoint(double[] x)
    {
        foreach (var (indices, simplex) in simplices)
        {
            double largest = double.NegativeInfinity;
            foreach (int i in indices)
            {
                largest = Math.Max(largest, logarithms[i]);
            }

            var own = weights.AsSpan(0, indices.Length);
            for (int k = 0; k < indices.Length; k++)
            {
                logarithms[indices[k]] -= largest;
                own[k] = logarithms[indices[k]];
            }

            Lanes.Exp(own);
            double factor = ((SimplexSet)simplex).Total / Kernels.Sum(own);
            for (int k = 0; k < indices.Length; k++)
            {
                x[indices[k]] = own[k] * factor;
            }
        }
    }

    public void Transfer(Archive archive) => archive.Transfer("logarithms", logarithms);
}
