using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Sets;

/// <summary>
/// A box with any number of linear constraints, projected exactly by the dual active-set method of Goldfarb and Idnani
/// (1983): take the most violated constraint, and move along the others that are active until it holds, dropping any
/// whose multiplier reaches zero.
/// </summary>
internal sealed class PolyhedronSet(double[] lower, double[] upper, LinearRow[] rows) : FeasibleSet(lower, upper)
{
    /// <summary>A violation below this fraction of the point's size is rounding.</summary>
    private const double Precision = 1e-14;

    /// <summary>The method is finite in exact arithmetic. This ends a cycle that rounding may cause.</summary>
    private const int MostRoundsPerConstraint = 20;

    /// <summary>The work is cubic, and from this dimension on it outweighs a typical map's.</summary>
    private const int LargestCheap = 60;

    public LinearRow[] Rows => rows;

    internal override string Kind => "polyhedron";

    internal override int ScratchLength => ActiveSet.MemoryFor(Dimension);

    internal override bool IsCostly => Dimension > LargestCheap;

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        var active = new ActiveSet(Dimension, scratch);
        double roundingAtStart = Precision * Norm(x);
        for (int round = 0; round < MostRoundsPerConstraint * (Dimension + rows.Length); round++)
        {
            double violation = MostViolated(x, active.Normal);
            bool isInside = violation <= roundingAtStart + Precision * Norm(x);
            if (isInside || !active.Enforce(x, violation))
            {
                break;
            }
        }

        Clamp(x, Lower, Upper);
    }

    /// <summary>The largest distance to a constraint that fails, and that constraint's outward unit normal.</summary>
    private double MostViolated(ReadOnlySpan<double> x, Span<double> normal)
    {
        double worst = 0;
        int worstBound = -1;
        for (int i = 0; i < x.Length; i++)
        {
            double beyond = x[i] - Math.Clamp(x[i], Lower[i], Upper[i]);
            if (Math.Abs(beyond) > Math.Abs(worst))
            {
                worst = beyond;
                worstBound = i;
            }
        }

        LinearRow? worstRow = null;
        foreach (var row in rows)
        {
            double value = Dot(row.Coefficients, x);
            double beyond = (value - Math.Clamp(value, row.Lower, row.Upper)) / row.Length;
            if (Math.Abs(beyond) > Math.Abs(worst))
            {
                worst = beyond;
                worstRow = row;
            }
        }

        normal.Clear();
        if (worstRow is not null)
        {
            AddScaled(Math.Sign(worst) / worstRow.Length, worstRow.Coefficients, normal);
        }
        else if (worstBound >= 0)
        {
            normal[worstBound] = Math.Sign(worst);
        }

        return Math.Abs(worst);
    }
}
