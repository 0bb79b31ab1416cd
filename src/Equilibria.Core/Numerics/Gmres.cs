using static Equilibria.Numerics.Kernels;

namespace Equilibria.Numerics;

/// <summary>Writes the image of a vector.</summary>
internal delegate void VectorMap(ReadOnlySpan<double> input, Span<double> output);

/// <summary>Restarted GMRES, from a zero start. Basis vectors are allocated when first reached, and kept.</summary>
internal sealed class Gmres(int size)
{
    private readonly int restart = Math.Clamp(40_000_000 / size, 20, 200);
    private readonly List<double[]> basis = [];
    private readonly List<double[]> columns = [];
    private readonly double[] cosines = new double[200],
        sines = new double[200],
        residuals = new double[201];

    /// <summary>Returns the residual's norm over the right side's.</summary>
    public double Solve(VectorMap apply, ReadOnlySpan<double> right, Span<double> x, double tolerance, int products)
    {
        x.Clear();
        double initial = Norm(right),
            norm = initial;
        if (initial == 0)
        {
            return 0;
        }

        right.CopyTo(Basis(0));
        while (true)
        {
            Scale(1 / norm, basis[0]);
            residuals[0] = norm;
            int k = 0;
            while (k < restart && products-- > 0 && norm > tolerance * initial && Extend(apply, k))
            {
                norm = Math.Abs(residuals[++k]);
            }

            for (int i = k - 1; i >= 0; i--)
            {
                residuals[i] /= columns[i][i];
                AddScaled(-residuals[i], columns[i].AsSpan(0, i), residuals.AsSpan(0, i));
                AddScaled(residuals[i], basis[i], x);
            }

            if (k < restart || norm <= tolerance * initial)
            {
                return norm / initial;
            }

            apply(x, basis[0]);
            Subtract(right, basis[0], basis[0]);
            norm = Norm(basis[0]);
        }
    }

    /// <summary>One Arnoldi step and its Givens rotation; false on a breakdown.</summary>
    private bool Extend(VectorMap apply, int k)
    {
        double[] next = Basis(k + 1),
            h = columns[k];
        apply(basis[k], next);
        for (int i = 0; i <= k; i++)
        {
            AddScaled(-(h[i] = Dot(next, basis[i])), basis[i], next);
        }

        double length = Norm(next);
        if (length > 0)
        {
            Scale(1 / length, next);
        }

        for (int i = 0; i < k; i++)
        {
            (h[i], h[i + 1]) = (cosines[i] * h[i] + sines[i] * h[i + 1], cosines[i] * h[i + 1] - sines[i] * h[i]);
        }

        double pivot = double.Hypot(h[k], length);
        if (!(pivot > 0 && double.IsFinite(pivot)))
        {
            return false;
        }

        (cosines[k], sines[k], h[k]) = (h[k] / pivot, length / pivot, pivot);
        (residuals[k], residuals[k + 1]) = (cosines[k] * residuals[k], -sines[k] * residuals[k]);
        return true;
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
