using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Anderson's acceleration of a fixed-point iteration x ← G(x) (Walker and Ni 2011). It combines the last few images so
/// that the same combination of the residuals G(x) − x is least. On a linear map that is GMRES, which also converges
/// where the plain iteration spirals outwards.
/// </summary>
internal sealed class AndersonAcceleration(int dimension)
{
    private const int LongestMemory = 10;

    /// <summary>Singular values below this fraction of the largest are noise.</summary>
    private const double Cutoff = 1e-10;

    /// <summary>Each is a list of vectors end to end, from the oldest.</summary>
    private readonly List<double> images = [];
    private readonly List<double> residuals = [];

    public void Clear()
    {
        images.Clear();
        residuals.Clear();
    }

    /// <summary>
    /// The next iterate, from the image of the last one, its residual, and what each entry is measured against.
    /// </summary>
    public double[] Next(double[] image, double[] residual, double[] sizes)
    {
        if (images.Count > Math.Min(dimension, LongestMemory) * dimension)
        {
            images.RemoveRange(0, dimension);
            residuals.RemoveRange(0, dimension);
        }

        int earlier = images.Count / dimension;
        images.AddRange(image);
        residuals.AddRange(residual);
        if (earlier == 0)
        {
            return image;
        }

        var svd = Matrix<double>
            .Build.Dense(dimension, earlier, (i, k) => (residual[i] - residuals[k * dimension + i]) / sizes[i])
            .Svd();
        var projected = svd.U.TransposeThisAndMultiply(
            Vector<double>.Build.Dense(dimension, i => residual[i] / sizes[i])
        );
        var weights = svd.VT.TransposeThisAndMultiply(
            Vector<double>.Build.Dense(earlier, k => svd.S[k] > Cutoff * svd.S[0] ? projected[k] / svd.S[k] : 0)
        );
        return Indices.Select(dimension, i =>
            image[i] - Kernels.Sum(Indices.Select(earlier, k => weights[k] * (image[i] - images[k * dimension + i])))
        );
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("images", images);
        archive.Transfer("residuals", residuals);
    }
}
