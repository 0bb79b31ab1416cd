using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.LinearAlgebra;

/// <summary>Writes the image of a vector.</summary>
internal delegate void VectorMap(ReadOnlySpan<double> input, Span<double> output);

/// <summary>Restarted GMRES, from a zero start. Basis vectors are allocated when first reached, and kept.</summary>
internal sealed class Gmres(int size)
{
    /// <summary>
    /// The basis is kept to this many numbers, 320 MB, unless that leaves it too short to make progress.
    /// </summary>
    private const int BasisNumbers = 40_000_000;

    private const int ShortestCycle = 20;
    private const int LongestCycle = 200;

    private readonly int cycle = Math.Clamp(BasisNumbers / size, ShortestCycle, LongestCycle);
    private readonly List<double[]> basis = [];

    /// <summary>The columns of the Hessenberg matrix, rotated to a triangle.</summary>
    private readonly List<double[]> columns = [];

    private readonly Givens[] rotations = new Givens[LongestCycle];

    /// <summary>The residual in the rotated basis. Its last entry is what the basis cannot remove.</summary>
    private readonly double[] residuals = new double[LongestCycle + 1];

    /// <summary>Returns the residual's norm over the right side's.</summary>
    public double Solve(VectorMap apply, ReadOnlySpan<double> right, Span<double> x, double tolerance, int products)
    {
        x.Clear();
        double initial = Norm(right);
        if (initial == 0)
        {
            return 0;
        }

        double norm = initial;
        double target = tolerance * initial;
        right.CopyTo(Basis(0));
        while (true)
        {
            Scale(1 / norm, basis[0]);
            residuals[0] = norm;
            int steps = 0;
            while (steps < cycle && products > 0 && norm > target && Extend(apply, steps))
            {
                steps++;
                products--;
                norm = Math.Abs(residuals[steps]);
            }

            AddCorrection(steps, x);
            if (steps < cycle || norm <= target)
            {
                return norm / initial;
            }

            apply(x, basis[0]);
            Subtract(right, basis[0], basis[0]);
            norm = Norm(basis[0]);
        }
    }

    /// <summary>One Arnoldi step and its rotation; false on a breakdown.</summary>
    private bool Extend(VectorMap apply, int k)
    {
        double[] next = Basis(k + 1);
        double[] column = columns[k];
        apply(basis[k], next);
        for (int i = 0; i <= k; i++)
        {
            column[i] = Dot(next, basis[i]);
            AddScaled(-column[i], basis[i], next);
        }

        double length = Norm(next);
        if (length > 0)
        {
            Scale(1 / length, next);
        }

        for (int i = 0; i < k; i++)
        {
            rotations[i].Rotate(ref column[i], ref column[i + 1]);
        }

        var rotation = Givens.Zeroing(column[k], length, out double pivot);
        if (!(pivot > 0 && double.IsFinite(pivot)))
        {
            return false;
        }

        rotations[k] = rotation;
        column[k] = pivot;
        residuals[k + 1] = -rotation.Sine * residuals[k];
        residuals[k] *= rotation.Cosine;
        return true;
    }

    /// <summary>Solves the triangle for the basis vectors' weights, and adds their combination to x.</summary>
    private void AddCorrection(int steps, Span<double> x)
    {
        for (int i = steps - 1; i >= 0; i--)
        {
            double weight = residuals[i] / columns[i][i];
            AddScaled(-weight, columns[i].AsSpan(0, i), residuals.AsSpan(0, i));
            AddScaled(weight, basis[i], x);
        }
    }

    private double[] Basis(int k)
    {
        if (k == basis.Count)
        {
            basis.Add(new double[size]);
            columns.Add(new double[k + 1]);
        }

        return basis[k];
    }
}
