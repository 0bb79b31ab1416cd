using System.Runtime.InteropServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// A lower bound from one reading of streamed examples. Those nearest to a kink are kept, in bounded space, and get
/// their dual variables from sweeps. The others take theirs from their scores.
/// </summary>
internal sealed unsafe class MarginBound(SvmProblem problem, ulong key)
{
    /// <summary>
    /// The kept rows have about this many numbers, and a row counts as this many beside its features.
    /// </summary>
    private const int MostValues = 1 << 19;

    private const int RowOverhead = 16;

    /// <summary>
    /// The radius aims to fill this fraction of the space, as the scores will have moved by the next reading.
    /// </summary>
    private const double AimedShare = 0.5;

    private const double MostGrowth = 4;

    private readonly RowStore store = new();
    private readonly List<Example> kept = [];
    private readonly double[] fixedSum = new double[problem.Features + 1];
    private double radius = double.PositiveInfinity;
    private double clearances;
    private double credit;
    private long valuesWithin;
    private long rowsWithin;

    public void Add(in Example example, double score)
    {
        double dual = example.DualValue(score, problem.Epsilon);
        double clearance = example.Clearance(score, problem.Epsilon);
        if (clearance <= radius)
        {
            valuesWithin += example.Row.Count + RowOverhead;
            rowsWithin++;
            clearances += clearance;
            if (valuesWithin <= MostValues)
            {
                kept.Add(example with { Row = store.Copy(example.Row), Dual = dual });
                return;
            }
        }

        if (dual != 0)
        {
            credit += problem.Credit(example, dual);
            fixed (double* sum = fixedSum)
            {
                problem.Add(example.Row, dual, sum);
            }
        }
    }

    /// <summary>
    /// Sweeps until the bound is enough, or cannot rise by much more, or the visits are spent; and makes ready for the
    /// next reading.
    /// </summary>
    public double Finish(double visits, double enough, double slack)
    {
        fixed (double* sum = fixedSum)
        {
            foreach (ref var example in CollectionsMarshal.AsSpan(kept))
            {
                example.Target -= problem.Score(example.Row, sum);
            }
        }

        double fixedPart = credit - Kernels.Dot(fixedSum, fixedSum) / 2;
        double bound = fixedPart + (kept.Count > 0 ? Sweep([.. kept], visits, enough - fixedPart, slack) : 0);
        Reset();
        return bound;
    }

    private double Sweep(Example[] examples, double visits, double enough, double slack)
    {
        var ascent = new DualAscent(problem, examples, key);
        var scorer = new Scorer(problem, examples, new ComputePool(1));
        while (visits > 0 && ascent.Bound < enough && scorer.Primal(ascent.W) - ascent.Bound > slack)
        {
            ascent.Refocus(scorer.Scores);

            // Scoring all the kept rows is paid for by as many visits.
            double until = visits - examples.Length;
            while (visits > until)
            {
                visits -= ascent.Active + DualAscent.SweepOverhead;
                ascent.Sweep();
            }
        }

        return ascent.Bound;
    }

    /// <summary>
    /// Clearances near a kink are about uniform, so the rows within a radius grow in proportion to it.
    /// </summary>
    private void Reset()
    {
        double reached = double.IsFinite(radius) ? radius : 2 * clearances / rowsWithin;
        bool allFit = rowsWithin == problem.Rows && valuesWithin <= MostValues;
        radius = allFit
            ? double.PositiveInfinity
            : reached * Math.Min(MostGrowth, AimedShare * MostValues / valuesWithin);
        store.Clear();
        kept.Clear();
        Array.Clear(fixedSum);
        clearances = 0;
        credit = 0;
        valuesWithin = 0;
        rowsWithin = 0;
    }
}
