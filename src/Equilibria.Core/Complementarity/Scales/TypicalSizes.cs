using System.Runtime.CompilerServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// The size that each unknown is expected to have: its size in an <see cref="Equilibration"/>, times a magnitude for
/// its group. That magnitude comes from the largest constant terms, or from a point.
/// </summary>
internal sealed class TypicalSizes
{
    /// <summary>
    /// A stated or defined variable in which F is nonlinear is sized at most this many times max(1, |x|).
    /// </summary>
    private const double LargestRadius = 1e3;

    /// <summary>
    /// A start is this many times the root mean square of the least-squares solution, which is about its largest entry.
    /// </summary>
    private const double StartFactor = 3;

    /// <summary>
    /// Where a group's solution is zero, its magnitude follows the iterates down to this fraction of the data's.
    /// </summary>
    private const double LeastMagnitude = 1e-8;

    private readonly Mcp system;

    private readonly ConstantTerms constants;
    private readonly double[] columns;
    private readonly int[] groups;
    private readonly int[] counts;

    /// <summary>For each group, as the constant terms suggest it.</summary>
    private readonly double[] magnitudes;

    public TypicalSizes(Mcp system, Jacobian jacobian, Iterate at, bool countsBigM)
    {
        this.system = system;
        var equilibration = new Equilibration(jacobian);
        Groups = new UnknownGroups(jacobian, system.FirstDefined);
        (columns, groups) = (equilibration.Columns, Groups.Of);
        counts = new int[Groups.Count];
        foreach (int group in groups)
        {
            counts[group]++;
        }

        constants = new ConstantTerms(system, jacobian, at, equilibration, Groups);
        magnitudes = countsBigM ? [.. constants.MagnitudesWithBigM] : constants.Magnitudes;
        UseBoundsWhereConstantsAreNegligible();

        // Where every term is as large as a big M, that is only their unit.
        FillMissing(j => constants.MagnitudesWithBigM[groups[j]]);
        BalanceHessian(jacobian, at.Point);
        FillMissing(j => magnitudes[groups[j] ^ 1]);
        FillMissing(j => Math.Max(1, Math.Abs(at.Point[j])) / columns[j]);
    }

    public UnknownGroups Groups { get; }

    /// <summary>Whether some constant term was taken for a big M, and left out.</summary>
    public bool IgnoresBigM =>
        Indices.Where(magnitudes.Length, group => constants.MagnitudesWithBigM[group] > magnitudes[group]).Length > 0;

    /// <summary>Writes the sizes that the constant terms suggest.</summary>
    public void FromData(ReadOnlySpan<double> point, Span<double> sizes) => Write(magnitudes, point, sizes);

    /// <summary>
    /// Writes the sizes for a start, which is better too large than too small. So the bounds count too.
    /// </summary>
    public void ForStart(ReadOnlySpan<double> point, Span<double> sizes)
    {
        double[] ofGroups = RootMeanSquares(point);
        for (int group = 0; group < ofGroups.Length; group++)
        {
            ofGroups[group] = Math.Max(StartFactor * ofGroups[group], magnitudes[group]);
        }

        for (int j = 0; j < point.Length; j++)
        {
            ofGroups[groups[j]] = Math.Max(ofGroups[groups[j]], LargestBound(j));
        }

        Write(ofGroups, point, sizes);
    }

    /// <summary>
    /// Writes the sizes that an iterate has, so that its errors are measured relatively. They leave the data's no
    /// faster than μ falls.
    /// </summary>
    public void FromPoint(ReadOnlySpan<double> point, double mu, Span<double> sizes)
    {
        double[] ofGroups = RootMeanSquares(point);
        for (int group = 0; group < ofGroups.Length; group++)
        {
            ofGroups[group] = Math.Max(ofGroups[group], Math.Clamp(mu, LeastMagnitude, 1) * magnitudes[group]);
        }

        Write(ofGroups, point, sizes);
    }

    /// <summary>
    /// By how many times some unknown exceeds what the constant terms and the bounds of its group could explain.
    /// </summary>
    public double Growth(double[] point)
    {
        double[] ofGroups = constants.OfEquationsAt(point);
        for (int group = 0; group < ofGroups.Length; group++)
        {
            ofGroups[group] = Math.Max(ofGroups[group], magnitudes[group]);
        }

        for (int j = 0; j < point.Length; j++)
        {
            double bound = point[j] > 0 ? system.Upper[j] : system.Lower[j];
            ofGroups[groups[j]] = Math.Max(
                ofGroups[groups[j]],
                double.IsFinite(bound) ? Math.Abs(point[j]) / columns[j] : 0
            );
        }

        return Kernels.MaxAbs(Indices.Select(point.Length, j => point[j] / (columns[j] * ofGroups[groups[j]])));
    }

    /// <summary>Of each group's scaled unknowns.</summary>
    private double[] RootMeanSquares(ReadOnlySpan<double> point)
    {
        double[] squares = new double[magnitudes.Length];
        for (int j = 0; j < point.Length; j++)
        {
            double scaled = point[j] / columns[j];
            squares[groups[j]] += scaled * scaled;
        }

        for (int group = 0; group < squares.Length; group++)
        {
            squares[group] = Math.Sqrt(squares[group] / Math.Max(1, counts[group]));
        }

        return squares;
    }

    private void Write(double[] ofGroups, ReadOnlySpan<double> point, Span<double> sizes)
    {
        for (int j = 0; j < sizes.Length; j++)
        {
            sizes[j] = SizeOf(j, ofGroups, point);
        }
    }

    /// <summary>
    /// No size exceeds its box. Where F is nonlinear, a derivative near zero says little about how far a variable must
    /// go.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double SizeOf(int j, double[] ofGroups, ReadOnlySpan<double> point)
    {
        double width = system.Upper[j] - system.Lower[j];
        double size = double.MinNative(ofGroups[groups[j]] * columns[j], width > 0 ? width : double.PositiveInfinity);
        bool isNonlinearQuantity =
            system.NonlinearColumns?[j] == true && (j < system.Variables || j >= system.FirstDefined);
        return isNonlinearQuantity ? Math.Min(size, LargestRadius * Math.Max(1, Math.Abs(point[j]))) : size;
    }

    /// <summary>In scaled units, unless it is a big M.</summary>
    private double LargestBound(int j)
    {
        double limit = constants.Limit(groups[j]);
        double lower = Math.Abs(system.Lower[j]) / columns[j];
        double upper = Math.Abs(system.Upper[j]) / columns[j];
        return Math.Max(lower <= limit ? lower : 0, upper <= limit ? upper : 0);
    }

    private void UseBoundsWhereConstantsAreNegligible()
    {
        double[] bounds = new double[magnitudes.Length];
        for (int j = 0; j < columns.Length; j++)
        {
            bounds[groups[j]] = Math.Max(bounds[groups[j]], LargestBound(j));
        }

        for (int group = 0; group < bounds.Length; group++)
        {
            bool isNegligible = magnitudes[group] < ConstantTerms.Negligible * bounds[group];
            magnitudes[group] = isNegligible ? bounds[group] : magnitudes[group];
        }
    }

    /// <summary>
    /// The dual side must also balance the terms that the primal side has in its own rows, as Aᵀλ does Qx.
    /// </summary>
    private void BalanceHessian(Jacobian jacobian, double[] point)
    {
        double[] primal = Indices.Select(point.Length, j => Groups.IsDual(j) ? 0 : SizeOf(j, magnitudes, point));
        double[] terms = new double[point.Length];
        jacobian.MultiplyAbsolute(primal, terms);
        for (int i = 0; i < terms.Length; i++)
        {
            terms[i] = Groups.IsDual(i) ? 0 : terms[i];
        }

        double[] ofTerms = constants.Balancing(terms, Groups.Count, limits: null);
        for (int dual = 1; dual < magnitudes.Length; dual += 2)
        {
            magnitudes[dual] = Math.Max(magnitudes[dual], ofTerms[dual]);
        }
    }

    /// <summary>Gives each group that has no magnitude yet the largest that its unknowns suggest.</summary>
    private void FillMissing(Func<int, double> magnitudeFor)
    {
        double[] found = new double[magnitudes.Length];
        for (int j = 0; j < columns.Length; j++)
        {
            if (magnitudes[groups[j]] == 0)
            {
                found[groups[j]] = Math.Max(found[groups[j]], magnitudeFor(j));
            }
        }

        Kernels.Combine(1, found, 1, magnitudes, magnitudes);
    }
}
