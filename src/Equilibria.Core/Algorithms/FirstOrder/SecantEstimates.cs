using Equilibria.Kkt;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// The map's Lipschitz constant and modulus of monotonicity around a point, from secants under common samples. Each
/// direction is turned towards the one sought, as power iteration would.
/// </summary>
internal sealed class SecantEstimates
{
    private const int Turns = 6;

    /// <summary>The means that are taken, with two to spare.</summary>
    private const int Means = 2 * Turns + 4;

    /// <summary>
    /// With fewer samples than this, few cross a kink between two near points, and only longer secants show the
    /// constants.
    /// </summary>
    private const int SamplesToSeeKinks = 100;

    /// <summary>A move that projection cuts to less than this fraction of its length shows only rounding.</summary>
    private const double LeastMove = 1e-3;

    /// <summary>A modulus below this fraction of the Lipschitz constant cannot be told from zero.</summary>
    private const double LeastRatio = 1e-4;

    /// <summary>The direction of the modulus is found by power iteration on c·L·I − J, with this c.</summary>
    private const double Shift = 1.01;

    private readonly Run run;
    private readonly Oracle oracle;
    private readonly FeasibleSet set;
    private readonly SampleSet common;
    private readonly double[] centre;
    private readonly double[] atCentre;
    private readonly double[] end;
    private readonly double[] move;
    private readonly double[] change;
    private double least = double.PositiveInfinity;

    public SecantEstimates(Run run, Oracle oracle, double[] centre, long samples)
    {
        this.run = run;
        this.oracle = oracle;
        this.centre = centre;
        set = ConvexRegion.Of(run.Problem);
        common = SampleSet.Independent(run.Key(Purpose.Pilot, 1), run.Problem.IsRandom ? samples / Means : 1);
        atCentre = new double[centre.Length];
        end = new double[centre.Length];
        move = new double[centre.Length];
        change = new double[centre.Length];
    }

    public double Greatest { get; private set; }

    /// <summary>The Lipschitz constant of the map with its kinks smoothed as published, near a point.</summary>
    public static double GreatestSmoothed(Run run, Oracle oracle, double[] x, double[] widths, double radius)
    {
        const int Samples = 64;
        const int LeastSharedBudget = 20_000;
        using var _ = run.Counter.Checking(run.Budget < LeastSharedBudget);
        var samples = SampleSet.Independent(run.Key(Purpose.Pilot, 2), run.Problem.IsRandom ? Samples : 1);
        double[] direction = new double[x.Length];
        double[] moved = new double[x.Length];
        double[] here = new double[x.Length];
        new RandomSequence(0).FillNormal(direction);
        run.Counter.SpendFresh((Turns + 1) * samples.Count);
        oracle.Mean(x, samples, Smoothing.Published, widths, here);
        double greatest = 0;
        for (int turn = 0; turn < Turns && HasLength(direction); turn++)
        {
            Combine(radius / Norm(direction), direction, 1, x, moved);
            oracle.Mean(moved, samples, Smoothing.Published, widths, direction);
            Subtract(direction, here, direction);
            double slope = Norm(direction) / radius;
            if (double.IsFinite(slope))
            {
                greatest = Math.Max(greatest, slope);
            }
        }

        return greatest;
    }

    /// <summary>The modulus, or zero if it is negligible beside the Lipschitz constant.</summary>
    public double LeastBeside(double greatest) => double.IsFinite(least) && least > LeastRatio * greatest ? least : 0;

    /// <summary>
    /// The Lipschitz constant must hold all the way from the start, and the modulus only near the centre.
    /// </summary>
    public void Measure(double[] start, double radius)
    {
        Mean(centre, atCentre);
        var direction = new double[centre.Length];
        Subtract(start, centre, direction);
        TrySecant(direction, Norm(direction));
        least = double.PositiveInfinity;
        if (common.Count < SamplesToSeeKinks && run.Problem.IsSampled && run.Problem.Kinks.AnyRandom)
        {
            radius *= 2;
        }

        var random = new RandomSequence(0);
        Turn(direction, radius, random, towardsSteepest: true);
        Turn(direction, radius, random, towardsSteepest: false);
    }

    private static bool HasLength(double[] direction) => Norm(direction) is > 0 and < double.PositiveInfinity;

    private void Turn(double[] direction, double radius, RandomSequence random, bool towardsSteepest)
    {
        random.FillNormal(direction);
        for (int turn = 0; turn < Turns; turn++)
        {
            if (!TrySecant(direction, radius))
            {
                random.FillNormal(direction);
            }
            else if (towardsSteepest)
            {
                change.CopyTo(direction, 0);
            }
            else
            {
                Combine(Shift * Greatest, move, -1, change, direction);
            }
        }
    }

    /// <summary>Fills in the <see cref="move"/> along a direction and the map's <see cref="change"/>.</summary>
    private bool TrySecant(double[] direction, double radius)
    {
        if (!HasLength(direction))
        {
            return false;
        }

        Combine(radius / Norm(direction), direction, 1, centre, end);
        set.Project(end);
        Subtract(end, centre, move);
        double length = Norm(move);
        if (length <= LeastMove * radius)
        {
            return false;
        }

        Mean(end, change);
        Subtract(change, atCentre, change);
        if (!AllFinite(change))
        {
            return false;
        }

        Greatest = Math.Max(Greatest, Norm(change) / length);
        least = Math.Min(least, Dot(change, move) / (length * length));
        return true;
    }

    private void Mean(double[] x, double[] result)
    {
        run.Counter.Spend(common.Count);
        oracle.Mean(x, common, Smoothing.None, [], result);
    }
}
