using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Tests whether the symmetric part of the map's secant Jacobian is positive definite around a point. Secants along
/// random directions cannot tell that: they are positive almost surely if even one variable is nonlinear.
/// </summary>
internal static class StrongMonotonicity
{
    /// <summary>The test takes two evaluations for each variable, and a dense factorization.</summary>
    private const int LargestDimension = 1000;

    private const int MostSamples = 4096;

    /// <summary>
    /// The fraction of a variable's size that a secant spans to either side, enough to average over kinks.
    /// </summary>
    private const double Radius = 0.05;

    /// <summary>With a unit diagonal, a smaller eigenvalue than this may be the rounding of a zero.</summary>
    private const double LeastEigenvalue = 1e-8;

    /// <summary>Null if the problem is too large to test.</summary>
    public static bool? HoldsAround(Run run, double[] x)
    {
        var problem = run.Problem;
        int[] free = Indices.Where(x.Length, i => problem.Lower[i] < problem.Upper[i]);
        if (free.Length is 0 or > LargestDimension)
        {
            return null;
        }

        var samples = run.Samples(Purpose.Monotonicity, -1, MostSamples, 2.0 * free.Length * run.Oracle.SampleCost);
        var jacobian = Matrix<double>.Build.DenseOfColumnArrays(free.Select(Secant));
        double[] diagonal = jacobian.Diagonal().ToArray();
        if (!Array.TrueForAll(diagonal, entry => entry > 0) || !jacobian.ForAll(double.IsFinite))
        {
            return false;
        }

        var scaled = (jacobian + jacobian.Transpose()).MapIndexed(
            (i, j, entry) => entry / (2 * Math.Sqrt(diagonal[i]) * Math.Sqrt(diagonal[j]))
        );
        scaled.SetDiagonal(Kernels.Filled(free.Length, 1 - LeastEigenvalue));
        return IsPositiveDefinite(scaled);

        double[] Secant(int j)
        {
            double radius = Radius * problem.Magnitude(j, x[j]);
            double low = Math.Max(x[j] - radius, (x[j] + problem.Lower[j]) / 2);
            double high = Math.Min(x[j] + radius, (x[j] + problem.Upper[j]) / 2);
            double[] below = MapWith(j, low);
            double[] above = MapWith(j, high);
            return Array.ConvertAll(free, i => (above[i] - below[i]) / (high - low));
        }

        double[] MapWith(int j, double value)
        {
            double[] moved = [.. x];
            moved[j] = value;
            var map = new double[x.Length];
            run.Oracle.Mean(moved, samples, Smoothing.None, [], map);
            return map;
        }
    }

    private static bool IsPositiveDefinite(Matrix<double> symmetric)
    {
        try
        {
            symmetric.Cholesky();
            return true;
        }
        catch (ArgumentException)
        {
            return false;
        }
    }
}
