using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// Where kinks are sampled, the Jacobian is itself an estimate. So H is evaluated beyond both ends of the intervals,
/// from where it must push back about as hard as the local model says. Where it does not, the intervals are widened.
/// </summary>
internal sealed class EndpointTest(KktSystem system, Intervals intervals)
{
    /// <summary>The probe lies this many half-widths out, where noise moves its pull by about a sixth.</summary>
    private const double Reach = 4;

    /// <summary>
    /// With few distinct outcomes every replicate can agree, and still not tell apart points that are closer than this
    /// share of one sample in all of them.
    /// </summary>
    private const double ShareOfOneSample = 0.25;

    /// <summary>Deviations whose scaled squares add up to less than this are rounding.</summary>
    private const double NoDeviation = 1e-22;

    /// <summary>Without noise, H must still push this share of the way back.</summary>
    private const double LeastPull = 1e-3;

    /// <summary>A stretch that was needed widens the intervals by at least this times itself.</summary>
    private const double CostOfStretch = 1.5;

    /// <summary>Where H is flat as far as was probed, the intervals are widened by this times the stretch.</summary>
    private const double CostOfFlat = 4;

    private readonly double[] offset = new double[system.Size];
    private double stretch;
    private double firstPull;
    private bool isOnSecondSide;

    public enum Result
    {
        GoesOn,
        Pushes,
        Flat,
    }

    /// <summary>
    /// Aims along the replicate that strayed most, which leans towards the direction in which the solution is least
    /// certain. False if bounds hold every variable.
    /// </summary>
    public bool Begin(double[] sizes, long samples)
    {
        double[][] all = intervals.Deviations;
        double[] strayed = all[Indices.LargestFirst(all.Length, r => Overlap(all[r], all[r], sizes))[0]];
        bool hasStrayed = Overlap(strayed, strayed, sizes) > NoDeviation;
        double[] halfWidths = intervals.HalfWidths;
        double longest = 0;
        Array.Clear(offset);
        for (int i = 0; i < system.Variables; i++)
        {
            if (intervals.Point[i] > system.Lower[i] && intervals.Point[i] < system.Upper[i])
            {
                halfWidths[i] = Math.Max(halfWidths[i], ShareOfOneSample * sizes[i] / samples);
                offset[i] = hasStrayed ? strayed[i] : halfWidths[i];
                longest = Math.Max(longest, Math.Abs(offset[i]) / halfWidths[i]);
            }
        }

        intervals.MeasureWidth();
        stretch = 1;
        isOnSecondSide = false;
        Kernels.Scale(longest > 0 ? Reach / longest : 0, offset);
        return longest > 0;
    }

    /// <summary>Where H is to be evaluated next.</summary>
    public double Target(int i) =>
        system.Clamp(i, intervals.Point[i] + (isOnSecondSide ? -stretch : stretch) * offset[i]);

    /// <summary>Judges one evaluation, and widens the intervals if it was the last.</summary>
    /// <param name="away">From the point to where H was evaluated.</param>
    /// <param name="back">
    /// The way that H there pushes, as a move from the solution that it leads to; null if there is none.
    /// </param>
    /// <param name="sizes">The unknowns' sizes.</param>
    /// <param name="widest">The width up to which a probe that meets no push is worth stretching.</param>
    public Result Judge(double[] away, double[]? back, double[] sizes, double widest)
    {
        double length = Overlap(away, away, sizes);
        double pull = back is not null && length > 0 ? Overlap(back, away, sizes) / length : 1;
        bool isStoppedByBound = 4 * length < stretch * stretch * Overlap(offset, offset, sizes);
        pull = isStoppedByBound ? Math.Max(pull, 1) : pull;
        double needed = NeededPull();
        if (pull < needed)
        {
            return Stretch(widest);
        }

        if (!isOnSecondSide)
        {
            firstPull = pull;
            isOnSecondSide = true;
            return Result.GoesOn;
        }

        double meanPull = (pull + firstPull) / 2;
        double shortfall = Reach * needed / meanPull;
        Widen(Math.Max(stretch > 1 ? CostOfStretch * stretch : 1, stretch * shortfall));
        return Result.Pushes;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("offset", offset);
        archive.Transfer("stretch", ref stretch);
        archive.Transfer("first pull", ref firstPull);
        archive.Transfer("is on second side", ref isOnSecondSide);
    }

    private Result Stretch(double widest)
    {
        if (intervals.Width * stretch >= widest)
        {
            Widen(CostOfFlat * stretch);
            return Result.Flat;
        }

        stretch *= 2;
        isOnSecondSide = false;
        return Result.GoesOn;
    }

    private void Widen(double factor)
    {
        Kernels.Scale(factor, intervals.HalfWidths);
        intervals.MeasureWidth();
    }

    /// <summary>The share of the way back that sampling noise alone could account for.</summary>
    private double NeededPull()
    {
        double needed = LeastPull;
        for (int i = 0; i < system.Variables; i++)
        {
            double halfWidth = intervals.HalfWidths[i];
            if (offset[i] != 0)
            {
                double part = Math.Abs(offset[i]) / (Reach * halfWidth);
                needed = Math.Max(needed, part * intervals.Noise[i] / (Reach * halfWidth));
            }
        }

        return needed / stretch;
    }

    private double Overlap(double[] a, double[] b, double[] sizes)
    {
        double sum = 0;
        for (int i = 0; i < system.Variables; i++)
        {
            sum += a[i] * b[i] / (sizes[i] * sizes[i]);
        }

        return sum;
    }
}
