namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Finds row factors t with tᵢ·Aᵢⱼ = tⱼ·Aⱼᵢ, which make diag(t)·A symmetric. The Jacobian of one objective has them, with
/// 1 for a variable and −1 for a multiplier. So has that of a weighted potential game (Monderer and Shapley 1996).
/// </summary>
internal static class Symmetrizer
{
    /// <summary>The two entries of a pair are computed apart, and may differ by this fraction. Refinement removes that.</summary>
    private const double Rounding = 1e-12;

    /// <summary>Factors beyond this size, or below its reciprocal, could overflow in the factorization.</summary>
    private const double Largest = 1e60;

    /// <summary>Null if there are none. Each connected part is searched breadth first, from a factor of 1.</summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="kept">The rows and columns that count. The others get the factor 0.</param>
    public static double[]? Of(SparseMatrix matrix, int[] kept)
    {
        var pattern = matrix.Pattern;
        int[] mirrors = pattern.Mirrors;
        double[] values = matrix.Values;
        double[] factors = new double[pattern.Order];
        foreach (int i in kept)
        {
            factors[i] = double.NaN;
        }

        int[] queue = new int[kept.Length];
        int reached = 0;
        int next = 0;
        foreach (int root in kept)
        {
            if (double.IsNaN(factors[root]))
            {
                factors[root] = 1;
                queue[reached++] = root;
            }

            for (; next < reached; next++)
            {
                int i = queue[next];
                for (int k = pattern.Starts[i] + 1; k < pattern.Starts[i + 1]; k++)
                {
                    int j = pattern.Columns[k];
                    double entry = factors[i] * values[k];
                    double mirror = mirrors[k] < 0 ? 0 : values[mirrors[k]];
                    if (factors[j] == 0 || (entry == 0 && mirror == 0))
                    {
                        continue;
                    }

                    if (double.IsNaN(factors[j]))
                    {
                        factors[j] = entry / mirror;
                        queue[reached++] = j;
                    }

                    bool isInRange = Math.Abs(factors[j]) is > 1 / Largest and < Largest;
                    if (!isInRange || Math.Abs(entry - factors[j] * mirror) > Rounding * Math.Abs(entry))
                    {
                        return null;
                    }
                }
            }
        }

        return factors;
    }
}
