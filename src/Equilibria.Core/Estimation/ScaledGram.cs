using Equilibria.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Estimation;

/// <summary>
/// A Gram matrix on some of the parameters, scaled to a unit diagonal and decomposed into eigenvectors. The directions
/// of its negligible eigenvalues are those that the data do not determine.
/// </summary>
internal sealed class ScaledGram
{
    /// <summary>
    /// Difference quotients are good to about six digits, and an eigenvalue is a square of their errors.
    /// </summary>
    private const double NegligibleEigenvalue = 1e-11;

    /// <summary>A parameter takes part in a direction if its scaled entry is above this.</summary>
    private const double NegligibleEntry = 1e-4;

    private readonly int order;
    private readonly int[] free;
    private readonly double[] scales;
    private readonly double[] eigenvalues = [];
    private readonly Matrix<double>? eigenvectors;

    /// <summary>The diagonal must be positive on the free parameters.</summary>
    public ScaledGram(Matrix<double> gram, int[] free)
    {
        this.free = free;
        order = gram.RowCount;
        scales = Array.ConvertAll(free, p => 1 / Math.Sqrt(gram[p, p]));
        if (free.Length > 0)
        {
            var scaled = Matrix<double>.Build.Dense(free.Length, free.Length, (i, j) =>
                gram[free[Math.Min(i, j)], free[Math.Max(i, j)]] * (scales[i] * scales[j])
            );
            var decomposition = scaled.Evd(Symmetricity.Symmetric);
            eigenvalues = decomposition.D.Diagonal().ToArray();
            eigenvectors = decomposition.EigenVectors;
        }
    }

    /// <summary>Marquardt's step, −(H + λ·diag H)⁻¹·g, with no part along an undetermined direction.</summary>
    public double[] Step(double[] gradient, double damping)
    {
        double[] step = new double[order];
        foreach (int k in Determined())
        {
            double[] direction = Direction(k);
            Kernels.AddScaled(-Kernels.Dot(direction, gradient) / (eigenvalues[k] + damping), direction, step);
        }

        return step;
    }

    /// <summary>The determined directions, each of unit length in the matrix's own norm.</summary>
    public double[][] Basis() =>
        Array.ConvertAll(Determined(), k => Array.ConvertAll(Direction(k), entry => entry / Math.Sqrt(eigenvalues[k])));

    /// <summary>The parameters that take part in an undetermined direction.</summary>
    public int[] Confounded()
    {
        int[] open = Indices.Where(eigenvalues.Length, k => eigenvalues[k] <= NegligibleEigenvalue);
        return Array.ConvertAll(
            Indices.Where(free.Length, i =>
                Kernels.Norm(Array.ConvertAll(open, k => eigenvectors![i, k])) > NegligibleEntry
            ),
            i => free[i]
        );
    }

    private int[] Determined() => Indices.Where(eigenvalues.Length, k => eigenvalues[k] > NegligibleEigenvalue);

    private double[] Direction(int k)
    {
        double[] direction = new double[order];
        for (int i = 0; i < free.Length; i++)
        {
            direction[free[i]] = scales[i] * eigenvectors![i, k];
        }

        return direction;
    }
}
