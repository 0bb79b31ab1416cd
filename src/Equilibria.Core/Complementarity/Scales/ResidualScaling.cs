using Equilibria.Complementarity.LinearSolvers;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// The scaling in which a sampled residual is stated. It differs from the solver's in that a variable's size is max(1,
/// |x|), as the tolerance has it.
/// </summary>
/// <param name="Point">How large each unknown is.</param>
/// <param name="Map">Each row's value, plus how much it changes when the unknowns move by their sizes.</param>
internal sealed record ResidualScaling(double[] Point, double[] Map)
{
    /// <summary>Any other unknown counts as at least this fraction of its typical size.</summary>
    private const double LeastFraction = 1e-3;

    public static ResidualScaling At(Mcp system, Jacobian jacobian, Iterate at, double[] typicalSizes)
    {
        double[] sizes = new double[system.Size];
        double[] rows = new double[system.Size];
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] =
                i < system.Variables
                    ? Mcp.Magnitude(at.Point[i], system.Lower[i], system.Upper[i])
                    : Math.Max(Math.Abs(at.Point[i]), LeastFraction * typicalSizes[i]);
        }

        jacobian.MultiplyAbsolute(sizes, rows);
        for (int i = 0; i < rows.Length; i++)
        {
            rows[i] += Math.Abs(at.Value[i]);
        }

        return new(sizes, rows);
    }

    /// <summary>The natural residual, max |z − Π(z − F)| in this scaling.</summary>
    public double Residual(double[] lower, double[] upper, ReadOnlySpan<double> z, ReadOnlySpan<double> h)
    {
        double largest = 0;
        for (int i = 0; i < z.Length; i++)
        {
            double distance = h[i] > 0 ? z[i] - lower[i] : upper[i] - z[i];
            if (h[i] != 0)
            {
                largest = Math.Max(largest, Math.Min(Math.Min(1, Math.Abs(h[i]) / Map[i]), distance / Point[i]));
            }
        }

        return largest;
    }
}
