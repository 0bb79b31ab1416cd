using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// The diagonal scaling of the unknowns and the rows at the current point. The solver's steps are judged in it, so it
/// does not matter in which units a model is written.
/// </summary>
internal sealed class Scaling(Mcp system)
{
    /// <summary>
    /// In the natural residual, an unknown counts as at least this fraction of its typical size. A tolerance of 1e-8
    /// then still lies above the rounding errors of an unknown that should be zero.
    /// </summary>
    private const double LeastFraction = 1e-6;

    /// <summary>
    /// A variable cannot be put on a bound where its derivative is infinite, and its size shrinks as it nears one. So
    /// its distance from the bound is measured against at least this.
    /// </summary>
    private const double LeastDistanceUnit = 1e-15;

    /// <summary>
    /// Below this μ, sizes follow each unknown down to <see cref="LeastFraction"/> of its typical size.
    /// </summary>
    private const double LateMu = 1e-10;

    /// <summary>
    /// No product at the start is more than this many times its own unknown's size times its row's. The rows of a map
    /// may each have their own unit.
    /// </summary>
    private const double WidestProducts = 1e7;

    /// <summary>A few roundings of an unknown's typical size.</summary>
    private const double Negligible = 1e-14;

    private double sizeFraction = 1;

    /// <summary>See <see cref="TypicalSizes"/>.</summary>
    public double[] Typical { get; } = system.KnownSizes ?? new double[system.Size];

    /// <summary>The larger of an unknown and its typical size, within the width of its box.</summary>
    public double[] Size { get; } = new double[system.Size];

    /// <summary>A row's value, plus how much it changes when the unknowns move by their sizes.</summary>
    public double[] Row { get; } = new double[system.Size];

    /// <summary>What the typical sizes were last estimated from; null if they were known.</summary>
    public TypicalSizes? Estimate { get; private set; }

    /// <summary>See <see cref="StartStrategy.CountsBigM"/>.</summary>
    public bool CountsBigM { get; set; }

    /// <summary>Measured at one point, outside any solve.</summary>
    public static Scaling At(Mcp system, Iterate at)
    {
        var scaling = new Scaling(system);
        scaling.Begin();
        scaling.Measure(system.Linearize(at.Point), at);
        return scaling;
    }

    /// <summary>Sets to zero what rounding has left of a zero, where F is affine and so barely changes.</summary>
    public void RemoveRoundingNoise(Span<double> z)
    {
        for (int i = 0; i < z.Length && system.IsAffine; i++)
        {
            z[i] = Math.Abs(z[i]) < Negligible * Typical[i] ? system.Clamp(i, 0) : z[i];
        }
    }

    /// <summary>
    /// Sets the typical sizes of an affine system, once and for all. They come from near zero, where no constant term
    /// is lost to rounding.
    /// </summary>
    public void Begin()
    {
        if (!system.IsAffine || system.KnownSizes is not null)
        {
            return;
        }

        var origin = new Iterate(system.Size);
        system.Evaluate(origin.Point, origin.Value);
        Estimate = new TypicalSizes(system, system.Linearize(origin.Point), origin, CountsBigM);
        Estimate.FromData(origin.Point, Typical);
    }

    /// <summary>
    /// Late in a solve, what is left to resolve lies in the unknowns and the rows that are tiny. In their typical sizes
    /// the regularization would outweigh them.
    /// </summary>
    public void FollowIterate(ReadOnlySpan<double> point, double mu)
    {
        Estimate?.FromPoint(point, mu, Typical);
        sizeFraction = Math.Clamp(mu / LateMu, LeastFraction, 1);
    }

    /// <summary>From now on, no size is below the typical one.</summary>
    public void StopFollowing() => sizeFraction = 1;

    /// <summary>
    /// Where F is nonlinear the typical sizes are estimated afresh, but may grow by no more than a factor.
    /// </summary>
    public void Measure(Jacobian jacobian, Iterate at, double mostGrowth = double.PositiveInfinity)
    {
        if (!system.IsAffine)
        {
            Estimate = new TypicalSizes(system, jacobian, at, CountsBigM);
            Estimate.FromData(at.Point, Size);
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
            double size = Math.Max(Math.Abs(at.Point[i]), sizeFraction * Typical[i]);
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
    /// For each unknown, the largest product of a size and a term of its row, over its connected part. A linear program
    /// does best with equal products s·λ at its start, and parts that have nothing to do with each other keep their own
    /// scales.
    /// </summary>
    public double[] EqualProducts(Jacobian jacobian)
    {
        var matrix = jacobian.Sparse;
        var pattern = matrix.Pattern;
        double[] largest = new double[Size.Length];
        for (int i = 0; i < Size.Length; i++)
        {
            // The largest term will do for an affine row, and keeps its big M out of the product.
            double term = i < jacobian.Block?.Order || !system.IsAffine ? Row[i] : 0;
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                term = double.MaxNative(term, Math.Abs(matrix.Values[k]) * Size[pattern.Columns[k]]);
            }

            largest[PartOf(i)] = Math.Max(largest[PartOf(i)], term * Size[i]);
        }

        return Indices.Select(Size.Length, i =>
            largest[PartOf(i)] > 0 ? Math.Min(largest[PartOf(i)], WidestProducts * Size[i] * Row[i]) : Size[i] * Row[i]
        );

        int PartOf(int i) => Estimate?.Groups.PartOf(i) ?? 0;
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
    /// <param name="jacobian">The Jacobian.</param>
    /// <param name="at">The point.</param>
    /// <param name="isNormwise">
    /// Whether the largest unknown on its side, primal or dual, also sets a floor under each.
    /// </param>
    /// <param name="floors">Receives what is added to each |z|.</param>
    /// <param name="rows">Receives the rows' sizes.</param>
    public void MeasureForResidual(
        Jacobian jacobian,
        Iterate at,
        bool isNormwise,
        Span<double> floors,
        Span<double> rows
    )
    {
        double primalFloor = isNormwise ? NormwiseFloor(at.Point, ofDual: false) : 0;
        double dualFloor = isNormwise ? NormwiseFloor(at.Point, ofDual: true) : 0;
        var sizes = floors;
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = Math.Abs(at.Point[i]) + Floor(i);
        }

        jacobian.MultiplyAbsolute(sizes, rows);
        for (int i = 0; i < floors.Length; i++)
        {
            double terms = rows[i] + Math.Abs(at.Value[i]);
            rows[i] = terms > 0 ? terms : 1;
            floors[i] = DistanceUnit(i, Floor(i));
        }

        double Floor(int i) =>
            double.MaxNative(LeastFraction * Typical[i], isNormwise && IsDual(i) ? dualFloor : primalFloor);
    }

    public bool IsDual(int i) => Estimate?.Groups.IsDual(i) == true;

    private double NormwiseFloor(double[] z, bool ofDual) =>
        Math.Min(1, LeastFraction * Kernels.MaxAbs(Indices.Select(z.Length, i => IsDual(i) == ofDual ? z[i] : 0)));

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
