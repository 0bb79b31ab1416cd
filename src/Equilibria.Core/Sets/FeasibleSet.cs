using System.Buffers;
using Equilibria.LinearAlgebra;
using Equilibria.Sets;
using static System.FormattableString;

namespace Equilibria;

/// <summary>A closed convex set with a Euclidean projection. Sets never change, so threads may share them.</summary>
public abstract class FeasibleSet
{
    private protected FeasibleSet(double[] lower, double[] upper)
    {
        Lower = lower;
        Upper = upper;
    }

    /// <summary>The number of coordinates.</summary>
    public int Dimension => Lower.Length;

    /// <summary>With <see cref="Upper"/>, a box that holds the set.</summary>
    internal double[] Lower { get; }

    internal double[] Upper { get; }

    internal abstract string Kind { get; }

    internal virtual int ScratchLength => 0;

    /// <summary>Whether a projection costs much more than a pass over the coordinates.</summary>
    internal virtual bool IsCostly => false;

    /// <summary>Whether each projection is a nonlinear solve, which is slow however small the set.</summary>
    internal virtual bool ProjectsBySolving => false;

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
            if (!BoxSet.LeavesAValue(lower[i], upper[i]))
            {
                throw new InputException(Invariant($"the bounds of coordinate {i + 1} leave it no value"));
            }
        }

        return new BoxSet([.. lower], [.. upper]);
    }

    /// <summary>‖x − center‖ ≤ radius.</summary>
    public static FeasibleSet Ball(ReadOnlySpan<double> center, double radius)
    {
        if (center.IsEmpty || !Kernels.AllFinite(center) || !IsPositiveAndFinite(radius))
        {
            throw new InputException("a ball needs a finite center and a positive, finite radius");
        }

        return new BallSet([.. center], radius);
    }

    /// <summary>x ≥ 0 and Σx = total.</summary>
    public static FeasibleSet Simplex(int dimension, double total = 1)
    {
        if (dimension <= 0 || !IsPositiveAndFinite(total))
        {
            throw new InputException("a simplex needs a positive dimension and a positive, finite total");
        }

        return new SimplexSet(dimension, total);
    }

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
        if (!Array.TrueForAll(rows, row => row.IsWellFormed(box.Dimension)))
        {
            throw new InputException(
                "each linear constraint needs one finite coefficient for each coordinate, "
                    + "and a lower end that does not exceed its upper"
            );
        }

        var set = rows switch
        {
            [] => box,
            [var only] => new SlicedBox(box.Lower, box.Upper, only),
            _ => new PolyhedronSet(box.Lower, box.Upper, rows),
        };
        var point = new double[set.Dimension];
        set.Project(point);
        if (!Array.TrueForAll(rows, row => row.Holds(point)))
        {
            throw new InputException("no point meets all the constraints of this polyhedron");
        }

        return set;
    }

    /// <summary>The sets side by side: the first owns the first coordinates, and so on.</summary>
    public static FeasibleSet Product(params IEnumerable<FeasibleSet> factors)
    {
        List<ProductSet.Part> parts = [];
        List<double> lower = [];
        List<double> upper = [];
        foreach (var factor in factors)
        {
            int offset = lower.Count;
            foreach (var part in ProductSet.PartsOf(factor))
            {
                parts.Add(part with { Indices = Array.ConvertAll(part.Indices, i => i + offset) });
            }

            lower.AddRange(factor.Lower);
            upper.AddRange(factor.Upper);
        }

        if (lower.Count == 0)
        {
            throw new InputException("a product needs at least one set");
        }

        return new ProductSet([.. lower], [.. upper], [.. parts]);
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

    private static bool IsPositiveAndFinite(double value) => value is > 0 and < double.PositiveInfinity;
}
