using Equilibria.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra;
using static System.FormattableString;

namespace Equilibria.Modeling;

/// <summary>A multivariate normal law, as a linear function of independent draws.</summary>
internal static class CorrelatedNormals
{
    /// <summary>The factor is dense, so the model grows as the square of this.</summary>
    public const int Most = 2000;

    /// <summary>Correlations may be this far from symmetric, or from semidefinite, by having been rounded.</summary>
    private const double Rounding = 1e-8;

    public static Expr[] Add(ModelBuilder model, double[] mean, Func<int, int, double> covariance)
    {
        if (mean.Length is 0 or > Most)
        {
            throw new InputException(Invariant($"a multivariate normal law takes 1 to {Most:N0} entries"));
        }

        var matrix = Matrix<double>.Build.Dense(mean.Length, mean.Length, covariance);
        if (!Kernels.AllFinite(mean) || !matrix.ForAll(double.IsFinite) || matrix.Diagonal().Minimum() < 0)
        {
            throw new InputException("the means and covariances must be finite, and no variance negative");
        }

        double[] deviations = Indices.Select(mean.Length, i => Math.Sqrt(matrix[i, i]));
        var factor = Root(matrix.MapIndexed((i, j, entry) => entry == 0 ? 0 : entry / deviations[i] / deviations[j]));
        var standard = Distribution.Normal(0, 1);
        Expr[] draws = Indices.Select(mean.Length, _ => model.AddRandom(standard));
        return Indices.Select(mean.Length, i => mean[i] + deviations[i] * Expr.Dot(factor.Row(i), draws));
    }

    /// <summary>
    /// By eigenvectors, which a singular matrix has too. The weightiest go first, to the best spread Sobol coordinates.
    /// </summary>
    private static Matrix<double> Root(Matrix<double> correlations)
    {
        bool isFinite = correlations.ForAll(double.IsFinite);
        if (isFinite && (correlations - correlations.Transpose()).InfinityNorm() > Rounding)
        {
            throw new InputException("the covariance matrix must be symmetric");
        }

        int n = correlations.RowCount;
        var spectrum = isFinite ? correlations.Evd(Symmetricity.Symmetric) : null;
        if (spectrum is null || spectrum.D[0, 0] < -Rounding * n)
        {
            throw new InputException("the covariance matrix is not positive semidefinite, so no law has it");
        }

        double[] roots = Indices.Select(n, k => Math.Sqrt(Math.Max(0, spectrum.D[k, k])));
        return Matrix<double>.Build.Dense(n, n, (i, k) => spectrum.EigenVectors[i, n - 1 - k] * roots[n - 1 - k]);
    }
}
