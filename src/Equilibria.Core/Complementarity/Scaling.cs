using Equilibria.Complementarity.LinearSolvers;

namespace Equilibria.Complementarity;

/// <summary>
/// The diagonal scaling of the unknowns and the rows at the current point. The solver's steps are judged in it, so it
/// does not matter in which units a model is written.
/// </summary>
internal sealed class Scaling(Mcp system)
{
    /// <summary>
    /// In the strict residual, an unknown counts as at least this fraction of its typical size. A tolerance of 1e-8
    /// then still lies above the rounding errors of an unknown that should be zero.
    /// </summary>
    private const double LeastFraction = 1e-6;

    /// <summary>
    /// A variable cannot be put on a bound where its derivative is infinite, and its size shrinks as it nears one. So
    /// its distance from the bound is measured against at least this.
    /// </summary>
    private const double LeastDistanceUnit = 1e-15;

    /// <summary>See <see cref="ScaleEstimate"/>.</summary>
    public double[] Typical { get; } = system.TypicalSizes ?? new double[system.Size];

    /// <summary>The larger of an unknown and its typical size, within the width of its box.</summary>
    public double[] Size { get; } = new double[system.Size];

    /// <summary>A row's value, plus how much it changes when the unknowns move by their sizes.</summary>
    public double[] Row { get; } = new double[system.Size];

    /// <summary>
    /// Sets the typical sizes of an affine system, once and for all. They come from near zero, where no constant term
    /// is lost to rounding.
    /// </summary>
    public void Begin()
    {
        if (!system.IsAffine || system.TypicalSizes is not null)
        {
            return;
        }

        var origin = new Iterate(system.Size);
        system.Evaluate(origin.Point, origin.Value);
        ScaleEstimate.Of(system, system.Linearize(origin.Point), origin, Typical);
    }

    /// <summary>
    /// Where F is nonlinear the typical sizes are estimated afresh, but may grow by no more than a factor.
    /// </summary>
    public void Measure(Jacobian jacobian, Iterate at, double mostGrowth = double.PositiveInfinity)
    {
        if (!system.IsAffine)
        {
            ScaleEstimate.Of(system, jacobian, at, Size);
            for (int i = 0; i < Size.Length; i++)
            {
                Typical[i] = double.IsFinite(mostGrowth)
                    ? Math.Min(Size[i], mostGrowth * Math.Max(Typical[i], Math.Abs(at.Point[i])))
                    : Size[i];
            }
        }

        Resize(jacobian, at);
    }

    /// <summary>Measures with the typical sizes as they are.</summary>
    public void Resize(Jacobian jacobian, Iterate at)
    {
        double[] lower = system.Lower;
        double[] upper = system.Upper;
        for (int i = 0; i < Size.Length; i++)
        {
            double size = Math.Max(Math.Abs(at.Point[i]), Typical[i]);
            Size[i] = upper[i] > lower[i] ? Math.Min(size, upper[i] - lower[i]) : size;
        }

        MeasureRows(jacobian, at);
    }

    private void MeasureRows(Jacobian jacobian, Iterate at)
    {
        jacobian.MultiplyAbsolute(Size, Row);
        for (int i = 0; i < Row.Length; i++)
        {
            Row[i] += Math.Abs(at.Value[i]);
        }

        if (Row.AsSpan().Contains(0.0))
        {
            SizeFlatRows();
        }
    }

    /// <summary>
    /// A defined variable that is zero but for rounding has a typical size to match. This gives each at least a
    /// fraction of its terms.
    /// </summary>
    public void EnlargeDefined(Jacobian jacobian, Iterate at, double fraction)
    {
        for (int i = system.FirstDefined; i < Size.Length; i++)
        {
            Size[i] = Math.Max(Size[i], fraction * Row[i]);
        }

        MeasureRows(jacobian, at);
    }

    /// <summary>
    /// The scaling of the natural residual, by the terms that the rows really have at this point. In it, the residual
    /// is the relative change in the model's numbers that would make the point exact.
    /// </summary>
    public void MeasureForResidual(Jacobian jacobian, Iterate at, Span<double> floors, Span<double> rows)
    {
        var sizes = floors;
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = Math.Abs(at.Point[i]) + LeastFraction * Typical[i];
        }

        jacobian.MultiplyAbsolute(sizes, rows);
        for (int i = 0; i < floors.Length; i++)
        {
            double terms = rows[i] + Math.Abs(at.Value[i]);
            rows[i] = terms > 0 ? terms : 1;
            floors[i] = DistanceUnit(i, LeastFraction * Typical[i]);
        }
    }

    /// <summary>What the distance from a bound is measured against, for an unknown of this size.</summary>
    public double DistanceUnit(int i, double size) => i < system.Variables ? size + LeastDistanceUnit : size;

    /// <summary>
    /// A row that is zero and flat has no size of its own, so its product with its unknown's is made like the others'.
    /// </summary>
    private void SizeFlatRows()
    {
        double sum = 0;
        int count = 0;
        for (int i = 0; i < Row.Length; i++)
        {
            if (Row[i] > 0)
            {
                sum += Math.Log(Row[i]) + Math.Log(Size[i]);
                count++;
            }
        }

        double productScale = Math.Exp(sum / Math.Max(1, count));
        for (int i = 0; i < Row.Length; i++)
        {
            if (Row[i] == 0)
            {
                Row[i] = productScale / Size[i];
            }
        }
    }
}
