using System.Buffers;
using Equilibria.Geometry;
using Equilibria.Numerics;
using static System.FormattableString;

namespace Equilibria;

/// <summary>lower ≤ ⟨coefficients, x⟩ ≤ upper. Either end may be infinite, and equal ends make an equality.</summary>
/// <param name="Coefficients">One for each coordinate.</param>
/// <param name="Lower">The least value allowed.</param>
/// <param name="Upper">The greatest value allowed.</param>
public sealed record LinearConstraint(IReadOnlyList<double> Coefficients, double Lower, double Upper);

/// <summary>A closed convex set with a Euclidean projection. Sets never change, so threads may share them.</summary>
public abstract class FeasibleSet
{
    private protected FeasibleSet(double[] lower, double[] upper) => (Lower, Upper) = (lower, upper);

    /// <summary>The number of coordinates.</summary>
    public int Dimension => Lower.Length;

    /// <summary>A box that holds the set.</summary>
    internal double[] Lower { get; }

    internal double[] Upper { get; }

    internal abstract string Kind { get; }

    internal virtual int ScratchLength => 0;

    /// <summary>Whether a projection costs much more than a pass over the coordinates.</summary>
    internal virtual bool IsCostly => false;

    /// <summary>An upper bound on the diameter; infinite if none is known.</summary>
    internal virtual double Diameter => Kernels.Distance(Lower, Upper);

    /// <summary>lower ≤ x ≤ upper, where bounds may be infinite.</summary>
    public static FeasibleSet Box(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        if (lower.IsEmpty || lower.Length != upper.Length)
        {
            throw new InputException("a box needs as many upper bounds as lower, and at least one");
        }

        for (int i = 0; i < lower.Length; i++)
        {
            if (!(lower[i] <= upper[i]) || double.IsPositiveInfinity(lower[i]) || double.IsNegativeInfinity(upper[i]))
            {
                throw new InputException(Invariant($"the bounds of coordinate {i + 1} leave it no value"));
            }
        }

        return new BoxSet([.. lower], [.. upper]);
    }

    /// <summary>‖x − center‖ ≤ radius.</summary>
    public static FeasibleSet Ball(ReadOnlySpan<double> center, double radius) =>
        radius is > 0 and < double.PositiveInfinity && !center.IsEmpty && Kernels.AllFinite(center)
            ? new BallSet([.. center], radius)
            : throw new InputException("a ball needs a finite center and a positive, finite radius");

    /// <summary>x ≥ 0 and Σx = total.</summary>
    public static FeasibleSet Simplex(int dimension, double total = 1) =>
        dimension > 0 && total is > 0 and < double.PositiveInfinity
            ? new SimplexSet(dimension, total)
            : throw new InputException("a simplex needs a positive dimension and a positive, finite total");

    /// <summary>0 ≤ x ≤ caps and Σx = total.</summary>
    public static FeasibleSet CappedSimplex(ReadOnlySpan<double> caps, double total = 1) =>
        Polyhedron(new double[caps.Length], caps, new LinearConstraint(Kernels.Filled(caps.Length, 1), total, total));

    /// <summary>
    /// A box cut by linear constraints. With one constraint a projection takes a few passes over x; with more it takes
    /// an active-set method.
    /// </summary>
    /// <exception cref="InputException">The sizes differ, or the set is empty.</exception>
    public static FeasibleSet Polyhedron(
        ReadOnlySpan<double> lower,
        ReadOnlySpan<double> upper,
        params IEnumerable<LinearConstraint> constraints
    )
    {
        var box = Box(lower, upper);
        LinearRow[] rows = [.. constraints.Select(row => new LinearRow([.. row.Coefficients], row.Lower, row.Upper))];
        if (
            Array.Exists(rows, row =>
                row.Coefficients.Length != box.Dimension
                || !Kernels.AllFinite(row.Coefficients)
                || !(row.Lower <= row.Upper)
            )
        )
        {
            throw new InputException(
                "each linear constraint needs one finite coefficient for each coordinate, and a lower end that does not exceed its upper"
            );
        }

        var set =
            rows.Length == 0 ? box
            : rows.Length == 1 ? new SlicedBox(box.Lower, box.Upper, rows[0])
            : new PolyhedronSet(box.Lower, box.Upper, rows);
        var point = new double[set.Dimension];
        set.Project(point);
        return Array.TrueForAll(rows, row => row.Holds(point))
            ? set
            : throw new InputException("no point meets all the constraints of this polyhedron");
    }

    /// <summary>The sets side by side: the first owns the first coordinates, and so on.</summary>
    public static FeasibleSet Product(params IEnumerable<FeasibleSet> factors)
    {
        var parts = new List<ProductSet.Part>();
        List<double> lower = [],
            upper = [];
        foreach (var factor in factors)
        {
            parts.AddRange(
                ProductSet
                    .PartsOf(factor)
                    .Select(part => part with { Indices = Array.ConvertAll(part.Indices, i => i + lower.Count) })
            );
            lower.AddRange(factor.Lower);
            upper.AddRange(factor.Upper);
        }

        return lower.Count > 0
            ? new ProductSet([.. lower], [.. upper], [.. parts])
            : throw new InputException("a product needs at least one set");
    }

    /// <summary>Moves a point to the nearest point of the set.</summary>
    public void Project(Span<double> point)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(point.Length, Dimension);
        double[] scratch = ScratchLength == 0 ? [] : ArrayPool<double>.Shared.Rent(ScratchLength);
        Project(point, scratch);
        if (scratch.Length > 0)
        {
            ArrayPool<double>.Shared.Return(scratch);
        }
    }

    internal abstract void Project(Span<double> x, Span<double> scratch);

    /// <summary>The constraints that cut the set out of its box.</summary>
    internal abstract IEnumerable<Relation> Describe(Expr[] x);
}
