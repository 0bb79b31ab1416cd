using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Sampling;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// Estimates a problem's constants from a twentieth of the budget. The Lipschitz and monotonicity constants matter near
/// the solution, so it first walks roughly there, with steps that need no constants (Ivgi, Hinder and Carmon's distance
/// over gradients).
/// </summary>
internal sealed class Pilot
{
    /// <summary>A budget below this is too small to share, and is left whole to the method.</summary>
    private const long LeastSharedBudget = 2000;

    private const long FewestSamples = 100;
    private const long MostSamples = 30_000;

    /// <summary>
    /// The instructions that a pilot may take; and the same where a projection takes about a thousand.
    /// </summary>
    private const double Work = 2e8;

    private const double CostlyProjectionWork = 3e6;
    private const double CostOfProjection = 1000;

    /// <summary>
    /// The walk's first step, as a fraction of the problem's size. It grows with the distance covered.
    /// </summary>
    private const double FirstRadius = 0.01;

    /// <summary>A walk that has come this far is diverging.</summary>
    private const double LargestRadius = 1e18;

    /// <summary>
    /// The walk may stop short, so the distance is taken as this many times its length, plus this fraction of the size.
    /// </summary>
    private const double DistanceMargin = 1.5;

    private const double LeastDistance = 0.05;

    /// <summary>
    /// Secants span this fraction of the solution's length, which is far enough to average over kinks.
    /// </summary>
    private const double SecantFraction = 0.15;

    /// <summary>M is also measured this fraction of the way to the edge, where a map may have a pole.</summary>
    private const double TowardsEdge = 0.8;

    /// <summary>Steps are divided by M, so it is never zero.</summary>
    private const double LeastBound = 1e-150;

    private readonly Run run;
    private readonly Oracle oracle;
    private readonly FeasibleSet set;
    private readonly SampleSet stream;
    private readonly double[] sample;
    private long drawn;

    public Pilot(Run run, Oracle oracle)
    {
        this.run = run;
        this.oracle = oracle;
        set = ConvexRegion.Of(run.Problem);
        sample = new double[set.Dimension];
        Centre = new double[set.Dimension];
        stream = SampleSet.Independent(run.Key(Purpose.Pilot), long.MaxValue);
        using var _ = run.Counter.Checking(run.Budget < LeastSharedBudget);
        double[] start = [.. run.Start];
        set.Project(start);
        double size = SizeAt(start);

        // Half of the samples go to the secants, about a third to the walk, and the rest to the noise and the bound.
        long allowed = SamplesAllowed();
        Descend(start, FirstRadius * size, allowed * 7 / 20);
        MeasureNoise(start, allowed / 20);
        MeasureNoise(Centre, allowed / 20);
        if (set.Diameter <= Problem.ModestWidth)
        {
            MeasureBoundAfar(side: 1, allowed / 50);
            MeasureBoundAfar(side: -1, allowed / 50);
        }

        Distance = DistanceMargin * Kernels.Distance(start, Centre) + LeastDistance * size;
        var secants = new SecantEstimates(run, oracle, Centre, allowed / 2);
        secants.Measure(start, radius: Math.Min(SecantFraction * Math.Max(Norm(Centre), size / 10), set.Diameter / 4));

        // A map that does not change at all still needs a length for its steps.
        Lipschitz = secants.Greatest == 0 ? Bound / Distance : secants.Greatest;
        StrongMonotonicity = secants.LeastBeside(Lipschitz);
    }

    /// <summary>Roughly the solution.</summary>
    public double[] Centre { get; }

    public double Distance { get; }

    public double Noise { get; private set; }

    public double Bound { get; private set; } = LeastBound;

    public double StrongMonotonicity { get; }

    public double Lipschitz { get; }

    private long SamplesAllowed()
    {
        int n = set.Dimension;
        double affordable =
            set.IsCostly || set.ProjectsBySolving
                ? CostlyProjectionWork / (n + CostOfProjection)
                : Work / (n + run.Oracle.SampleCost);
        return (long)Math.Clamp(Math.Min(run.Budget / 20, affordable), FewestSamples, MostSamples);
    }

    private double SizeAt(double[] x)
    {
        double squares = 0;
        for (int i = 0; i < x.Length; i++)
        {
            squares += Math.Pow(Mcp.Magnitude(x[i], set.Lower[i], set.Upper[i]), 2);
        }

        return Math.Min(Math.Sqrt(squares), set.Diameter);
    }

    /// <summary>Draws the next <see cref="sample"/>. False if it is not finite.</summary>
    private bool TrySample(double[] x)
    {
        run.Counter.SpendFresh(1);
        run.Pool.Cancellation.ThrowIfCancellationRequested();
        oracle.Sample(x, stream, drawn++, sample);
        return AllFinite(sample);
    }

    /// <summary>Leaves <see cref="Centre"/> at an average of the iterates, weighted towards the later ones.</summary>
    private void Descend(double[] start, double radius, long steps)
    {
        double[] x = [.. start];
        double[] lastDefined = [.. start];
        double squares = 0;
        start.CopyTo(Centre, 0);
        for (long k = 1; k <= steps && radius < LargestRadius; k++)
        {
            if (!TrySample(x))
            {
                if (k == 1)
                {
                    throw Diagnosis.NotFinite(run.Problem, x, stream, 0, "; give a start at which it is defined");
                }

                Blend(lastDefined, x, 0.5, x);
                continue;
            }

            Blend(Centre, x, 4.0 / (k + 3), Centre);
            x.CopyTo(lastDefined, 0);
            squares += Dot(sample, sample);
            if (squares > 0)
            {
                AddScaled(-radius / Math.Sqrt(squares), sample, x);
            }

            set.Project(x);
            radius = Math.Max(radius, Kernels.Distance(x, start));
        }
    }

    private void MeasureNoise(double[] x, long allowed)
    {
        long count = run.Problem.IsRandom ? allowed : 1;
        var mean = new double[x.Length];
        double meanSquare = 0;
        for (long k = 0; k < count; k++)
        {
            if (!TrySample(x))
            {
                throw Diagnosis.NotFinite(run.Problem, x, stream, drawn - 1);
            }

            AddScaled(1.0 / count, sample, mean);
            meanSquare += Dot(sample, sample) / count;
        }

        double variance = count == 1 ? 0 : Math.Max(0, meanSquare - Dot(mean, mean)) * count / (count - 1);
        Bound = Math.Max(Bound, Math.Sqrt(meanSquare));
        Noise = Math.Max(Noise, Math.Sqrt(variance));
    }

    /// <summary>
    /// M must hold wherever long steps may carry the iterates, so it is also measured towards a far end of the set.
    /// </summary>
    private void MeasureBoundAfar(int side, long count)
    {
        double shift = side * set.Diameter / 2 / Math.Sqrt(Centre.Length);
        double[] far = Array.ConvertAll(Centre, entry => entry + shift);
        set.Project(far);
        Blend(Centre, far, TowardsEdge, far);
        double meanSquare = 0;
        for (long k = 0; k < count; k++)
        {
            meanSquare += TrySample(far) ? Dot(sample, sample) / count : 0;
        }

        Bound = Math.Max(Bound, Math.Sqrt(meanSquare));
    }
}
