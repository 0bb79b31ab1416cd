using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Methods;

/// <summary>
/// Estimates a problem's constants from a twentieth of the budget. Slopes matter near the solution, so it first walks
/// roughly there, with steps that need no constants (Ivgi, Hinder and Carmon's distance over gradients). Then it takes
/// secants under common samples, turning each direction towards the steepest or the flattest, as power iteration would.
/// </summary>
internal sealed class Pilot
{
    private const int Turns = 6,
        Means = 2 * Turns + 4;

    private readonly Run run;
    private readonly Oracle oracle;
    private readonly FeasibleSet set;
    private readonly SampleSet stream,
        common;
    private readonly double[] g,
        atCentre,
        probe,
        step;
    private long drawn;

    public Pilot(Run run, Oracle oracle)
    {
        (this.run, this.oracle, set) = (run, oracle, run.Problem.Set);
        int n = set.Dimension;
        (g, atCentre, probe, step, Centre) = (
            new double[n],
            new double[n],
            new double[n],
            new double[n],
            new double[n]
        );
        long allowed = (long)
            Math.Clamp(
                Math.Min(
                    run.Budget / 20,
                    (set.IsCostly || set is ConvexRegion ? 3e6 / (n + 1000) : 2e8 / (n + run.Oracle.SampleCost))
                ),
                100,
                30_000
            );
        (stream, common) = (
            SampleSet.Independent(run.Key(Purpose.Pilot), long.MaxValue),
            SampleSet.Independent(run.Key(Purpose.Pilot, 1), run.Problem.IsRandom ? allowed / 2 / Means : 1)
        );

        // A budget too small to share is left whole to the method.
        using var _ = run.Checking(run.Budget < 2000);
        double[] start = [.. run.Start];
        set.Project(start);
        double size = 0;
        for (int i = 0; i < n; i++)
        {
            size += Math.Pow(Problem.Magnitude(start[i], set.Lower[i], set.Upper[i]), 2);
        }

        size = Math.Min(Math.Sqrt(size), set.Diameter);
        Walk(start, 0.01 * size, allowed * 7 / 20);
        foreach (double[] point in (double[][])[start, Centre])
        {
            MeasureNoise(point, allowed / 20);
        }

        if (set.Diameter <= 1e4)
        {
            MeasureBoundAfar(allowed / 50);
        }

        Distance = 1.5 * Kernels.Distance(start, Centre) + 0.05 * size;
        MeasureSlopes(start, Math.Min(0.15 * Math.Max(Norm(Centre), size / 10), set.Diameter / 4));
    }

    public double[] Centre { get; }

    public double Distance { get; }

    public double Noise { get; private set; }

    public double Bound { get; private set; } = 1e-150;

    public double LeastSlope { get; private set; } = double.PositiveInfinity;

    public double GreatestSlope { get; private set; }

    /// <summary>The largest slope of the map with its kinks smoothed as published, near a point.</summary>
    public static double SmoothedSlope(Run run, Oracle oracle, double[] x, double[] widths, double reach)
    {
        using var _ = run.Checking(run.Budget < 20_000);
        var samples = SampleSet.Independent(run.Key(Purpose.Pilot, 2), run.Problem.IsRandom ? 64 : 1);
        double[] direction = new double[x.Length],
            moved = new double[x.Length],
            here = new double[x.Length];
        new RandomSequence(0).FillNormal(direction);
        run.SpendFresh((Turns + 1) * samples.Count);
        oracle.Mean(x, samples, Smoothing.Published, widths, here);
        double slope = 0;
        for (
            int turn = 0;
            turn < Turns && Norm(direction) is > 0 and < double.PositiveInfinity and double length;
            turn++
        )
        {
            Combine(reach / length, direction, 1, x, moved);
            oracle.Mean(moved, samples, Smoothing.Published, widths, direction);
            Subtract(direction, here, direction);
            if (Norm(direction) / reach is < double.PositiveInfinity and double secant)
            {
                slope = Math.Max(slope, secant);
            }
        }

        return slope;
    }

    private bool Sample(double[] x)
    {
        run.SpendFresh(1);
        run.Workplace.Cancellation.ThrowIfCancellationRequested();
        oracle.Sample(x, stream, drawn++, g);
        return AllFinite(g);
    }

    private void Walk(double[] start, double reach, long steps)
    {
        double[] x = [.. start],
            last = [.. start];
        double squares = 0;
        start.CopyTo(Centre, 0);
        for (long k = 1; k <= steps && reach < 1e18; k++)
        {
            if (!Sample(x))
            {
                if (k == 1)
                {
                    throw Diagnosis.NotFinite(run.Problem, x, stream, 0, "; give a start at which it is defined");
                }

                Blend(last, x, 0.5, x);
                continue;
            }

            Blend(Centre, x, 4.0 / (k + 3), Centre);
            x.CopyTo(last, 0);
            if ((squares += Dot(g, g)) > 0)
            {
                AddScaled(-reach / Math.Sqrt(squares), g, x);
            }

            set.Project(x);
            reach = Math.Max(reach, Kernels.Distance(x, start));
        }
    }

    private void MeasureNoise(double[] x, long count)
    {
        Array.Clear(probe);
        double squares = 0;
        count = run.Problem.IsRandom ? count : 1;
        for (long k = 0; k < count; k++)
        {
            if (!Sample(x))
            {
                throw Diagnosis.NotFinite(run.Problem, x, stream, drawn - 1);
            }

            AddScaled(1.0 / count, g, probe);
            squares += Dot(g, g) / count;
        }

        (Bound, Noise) = (
            Math.Max(Bound, Math.Sqrt(squares)),
            count == 1 ? 0 : Math.Max(Noise, Math.Sqrt(Math.Max(0, squares - Dot(probe, probe)) * count / (count - 1)))
        );
    }

    /// <summary>
    /// M must hold wherever long steps may carry the iterates, so it is also measured towards the set's two far ends.
    /// </summary>
    private void MeasureBoundAfar(long count)
    {
        foreach (int side in (int[])[1, -1])
        {
            for (int i = 0; i < probe.Length; i++)
            {
                probe[i] = Centre[i] + side * set.Diameter / 2 / Math.Sqrt(probe.Length);
            }

            set.Project(probe);

            // Not quite at the edge, where a map may have a pole.
            Blend(Centre, probe, 0.8, probe);
            double squares = 0;
            for (long k = 0; k < count; k++)
            {
                squares += Sample(probe) ? Dot(g, g) / count : 0;
            }

            Bound = Math.Max(Bound, Math.Sqrt(squares));
        }
    }

    private void MeasureSlopes(double[] start, double reach)
    {
        Mean(Centre, atCentre);
        var random = new RandomSequence(0);
        var direction = new double[Centre.Length];
        Subtract(start, Centre, direction);
        Secant(direction, Norm(direction));

        // Where samples rarely cross a kink between two points, slopes show only over a longer reach.
        LeastSlope = double.PositiveInfinity;
        reach *= common.Count < 100 && run.Problem.Kinks.AnyRandom ? 2 : 1;
        foreach (bool steepest in (bool[])[true, false])
        {
            random.FillNormal(direction);
            for (int turn = 0; turn < Turns; turn++)
            {
                if (!Secant(direction, reach))
                {
                    random.FillNormal(direction);
                }
                else if (steepest)
                {
                    g.CopyTo(direction, 0);
                }
                else
                {
                    for (int i = 0; i < g.Length; i++)
                    {
                        direction[i] = 1.01 * GreatestSlope * step[i] - g[i];
                    }
                }
            }
        }

        // A map that does not change at all still needs a length for its steps.
        if (GreatestSlope == 0)
        {
            GreatestSlope = Bound / Distance;
        }

        LeastSlope = double.IsFinite(LeastSlope) && LeastSlope > 1e-4 * GreatestSlope ? LeastSlope : 0;
    }

    /// <summary>Leaves the move in <see cref="step"/> and the map's change in <see cref="g"/>.</summary>
    private bool Secant(double[] direction, double reach)
    {
        if (!(Norm(direction) is > 0 and < double.PositiveInfinity and double length))
        {
            return false;
        }

        Combine(reach / length, direction, 1, Centre, probe);
        set.Project(probe);
        Subtract(probe, Centre, step);
        if ((length = Norm(step)) <= 1e-3 * reach)
        {
            return false;
        }

        Mean(probe, g);
        Subtract(g, atCentre, g);
        if (!AllFinite(g))
        {
            return false;
        }

        (GreatestSlope, LeastSlope) = (
            Math.Max(GreatestSlope, Norm(g) / length),
            Math.Min(LeastSlope, Dot(g, step) / (length * length))
        );
        return true;
    }

    private void Mean(double[] x, double[] result)
    {
        run.Spend(common.Count);
        oracle.Mean(x, common, Smoothing.None, [], result);
    }
}
