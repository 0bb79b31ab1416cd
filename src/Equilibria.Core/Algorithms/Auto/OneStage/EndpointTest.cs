using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// Tests intervals by the sign of F beyond their ends. Where kinks are sampled, the Jacobian is itself an estimate. So
/// a Newton step from beyond either end must lead back by about as much as the linearization says. Where it does not,
/// the intervals are made wider.
/// </summary>
internal sealed class EndpointTest(KktSystem system, Intervals intervals)
{
    /// <summary>
    /// The test points lie this many half-widths out, where noise changes the step back by about a sixth.
    /// </summary>
    private const double HalfWidthsOut = 4;

    /// <summary>
    /// With few distinct outcomes every replicate can agree, and still not tell apart points that are closer than this
    /// fraction of one sample in all of them.
    /// </summary>
    private const double FractionOfOneSample = 0.25;

    /// <summary>Deviations whose scaled squares add up to less than this are rounding.</summary>
    private const double NoDeviation = 1e-22;

    /// <summary>Without noise, the step back must still be this fraction of the way.</summary>
    private const double LeastReturn = 1e-3;

    /// <summary>
    /// If the test points had to be moved further out by some factor, the intervals grow by at least this times that.
    /// </summary>
    private const double GrowthPerExtension = 1.5;

    /// <summary>Where F is flat as far as was tested, the intervals grow by this times that factor.</summary>
    private const double GrowthIfFlat = 4;

    private readonly double[] offset = new double[system.Size];
    private double extension;
    private double firstReturn;
    private bool isOnSecondSide;

    public enum Outcome
    {
        Continues,
        Passes,
        Flat,
    }

    /// <summary>
    /// Takes the direction of the replicate that deviates most, which leans towards that in which the solution is least
    /// certain. False if every variable is on a bound.
    /// </summary>
    public bool Begin(double[] sizes, long samples)
    {
        double[][] all = intervals.Deviations;
        double[] farthest = all[Indices.LargestFirst(all.Length, r => InnerProduct(all[r], all[r], sizes))[0]];
        bool deviates = InnerProduct(farthest, farthest, sizes) > NoDeviation;
        double[] halfWidths = intervals.HalfWidths;
        double longest = 0;
        Array.Clear(offset);
        for (int i = 0; i < system.Variables; i++)
        {
            if (intervals.Point[i] > system.Lower[i] && intervals.Point[i] < system.Upper[i])
            {
                halfWidths[i] = Math.Max(halfWidths[i], FractionOfOneSample * sizes[i] / samples);
                offset[i] = deviates ? farthest[i] : halfWidths[i];
                longest = Math.Max(longest, Math.Abs(offset[i]) / halfWidths[i]);
            }
        }

        intervals.MeasureWidth();
        extension = 1;
        isOnSecondSide = false;
        Kernels.Scale(longest > 0 ? HalfWidthsOut / longest : 0, offset);
        return longest > 0;
    }

    /// <summary>Where F is to be evaluated next.</summary>
    public double Target(int i) =>
        system.Clamp(i, intervals.Point[i] + (isOnSecondSide ? -extension : extension) * offset[i]);

    /// <summary>Judges one evaluation, and enlarges the intervals if it was the last.</summary>
    /// <param name="away">From the point to where F was evaluated.</param>
    /// <param name="back">
    /// From the solution that a Newton step from there leads to, to that point; null if there is none.
    /// </param>
    /// <param name="sizes">The unknowns' sizes.</param>
    /// <param name="widest">The half-width up to which the test points are moved further out where F is flat.</param>
    public Outcome Judge(double[] away, double[]? back, double[] sizes, double widest)
    {
        double length = InnerProduct(away, away, sizes);
        double returned = back is not null && length > 0 ? InnerProduct(back, away, sizes) / length : 1;
        bool isStoppedByBound = 4 * length < extension * extension * InnerProduct(offset, offset, sizes);
        returned = isStoppedByBound ? Math.Max(returned, 1) : returned;
        double needed = NeededReturn();
        if (returned < needed)
        {
            return Extend(widest);
        }

        if (!isOnSecondSide)
        {
            firstReturn = returned;
            isOnSecondSide = true;
            return Outcome.Continues;
        }

        double meanReturn = (returned + firstReturn) / 2;
        double shortfall = HalfWidthsOut * needed / meanReturn;
        Enlarge(Math.Max(extension > 1 ? GrowthPerExtension * extension : 1, extension * shortfall));
        return Outcome.Passes;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("offset", offset);
        archive.Transfer("extension", ref extension);
        archive.Transfer("first return", ref firstReturn);
        archive.Transfer("is on second side", ref isOnSecondSide);
    }

    private Outcome Extend(double widest)
    {
        if (intervals.Width * extension >= widest)
        {
            Enlarge(GrowthIfFlat * extension);
            return Outcome.Flat;
        }

        extension *= 2;
        isOnSecondSide = false;
        return Outcome.Continues;
    }

    private void Enlarge(double factor)
    {
        Kernels.Scale(factor, intervals.HalfWidths);
        intervals.MeasureWidth();
    }

    /// <summary>The fraction of the way back that sampling noise alone could account for.</summary>
    private double NeededReturn()
    {
        double needed = LeastReturn;
        for (int i = 0; i < system.Variables; i++)
        {
            double halfWidth = intervals.HalfWidths[i];
            if (offset[i] != 0)
            {
                double part = Math.Abs(offset[i]) / (HalfWidthsOut * halfWidth);
                needed = Math.Max(needed, part * intervals.Noise[i] / (HalfWidthsOut * halfWidth));
            }
        }

        return needed / extension;
    }

    private double InnerProduct(double[] a, double[] b, double[] sizes)
    {
        double sum = 0;
        for (int i = 0; i < system.Variables; i++)
        {
            sum += a[i] * b[i] / (sizes[i] * sizes[i]);
        }

        return sum;
    }
}
