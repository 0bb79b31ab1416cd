using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// The method ssmd, on data in memory. It samples only a <see cref="WorkingSet"/>, reshuffled in each round, so a round
/// does the work of an epoch for a fraction of its cost. The model is mirror descent's average, stretched to its best
/// length. The iterates give only a weak lower bound, so the bound comes from dual sweeps near the margin.
/// </summary>
internal sealed unsafe class MirrorFitting : Fitting
{
    /// <summary>From one check to the next, the rounds grow by a factor between these.</summary>
    private const double LeastSpacing = 1.1;

    private const double MostSpacing = 2;

    /// <summary>The dual sweeps may take this fraction of the work that mirror descent has done.</summary>
    private const double ShareForBound = 0.5;

    /// <summary>
    /// In round k an example's own step is 2/k of its dual range. Within a quarter of that it counts as near; any
    /// fraction from an eighth to a half does about as well, since one that is wrongly left out is taken back for good.
    /// </summary>
    private const double OwnSteps = 0.5;

    /// <summary>An example that is wrongly left out does harm until the next check.</summary>
    private const double MostEpochsUnchecked = 16;

    private const int ScoresSampled = 256;

    /// <summary>The stretch is sought by bisection, between 1/2 and 2.</summary>
    private const int Bisections = 24;

    private readonly Example[] examples;
    private readonly LazyMirrorDescent descent;
    private readonly WorkingSet working;
    private readonly DualAscent ascent;
    private readonly Scorer scorer;
    private readonly int[] order;
    private readonly double[] average;
    private readonly double[] iterate;
    private readonly double[] nearScores;
    private double rounds;
    private double roundsAtCheck;
    private double checkedAt;

    public MirrorFitting(SvmProblem problem, Example[] examples, SvmOptions options, ComputePool pool)
        : base(problem, options)
    {
        this.examples = examples;
        descent = new LazyMirrorDescent(problem);
        working = new WorkingSet(problem, examples);
        ascent = new DualAscent(problem, examples, Key);
        scorer = new Scorer(problem, examples, pool);
        order = new int[examples.Length];
        nearScores = new double[examples.Length];
        average = new double[problem.Features + 1];
        iterate = new double[problem.Features + 1];
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Section("descent", descent.Transfer);
        archive.Section("ascent", ascent.Transfer);
        archive.Transfer("checked at", ref checkedAt);
        if (archive.Version == 1)
        {
            rounds = Epochs;
            roundsAtCheck = checkedAt;
            return;
        }

        archive.Section("working", working.Transfer);
        archive.Transfer("rounds", ref rounds);
        archive.Transfer("rounds at check", ref roundsAtCheck);
    }

    protected override void Step()
    {
        var near = working.Near;
        var shuffled = order.AsSpan(0, near.Length);
        rounds++;
        Epochs += (double)Math.Max(near.Length, Math.Min(DualAscent.SweepOverhead, examples.Length)) / examples.Length;
        Shuffle.Fresh(shuffled, RandomSequence.Derive(Key, -(long)rounds));
        descent.Visit(near, shuffled, near.Length);

        // The gap falls no faster than 1/k², so a check before that could have closed it would be wasted.
        double spacing = Math.Clamp(Math.Sqrt(Gap / Tolerance), LeastSpacing, MostSpacing);
        bool isOverdue = Epochs >= MostEpochs || (!working.IsWhole && Epochs - checkedAt >= MostEpochsUnchecked);
        if (rounds >= roundsAtCheck * spacing || isOverdue)
        {
            Check();
            Refocus();
        }
    }

    protected override void Check()
    {
        descent.Average(average);
        TensorPrimitives.Add(average, working.FixedSum, average);
        TensorPrimitives.Multiply(average, working.IsWhole ? 1 : BestStretch(), Candidate);
        RoundCandidate();
        double primal = scorer.Primal(Candidate);
        RaiseBound(primal);
        checkedAt = Epochs;
        roundsAtCheck = rounds;
        Record(primal, ascent.Bound);
    }

    private void RaiseBound(double primal)
    {
        if (checkedAt == 0)
        {
            ascent.Adopt(scorer.Scores);
        }

        ascent.Follow(scorer.Scores);
        double visitsLeft = ShareForBound * (Epochs - checkedAt) * examples.Length;
        double bound = double.NegativeInfinity;
        while (visitsLeft > 0 && ascent.Active > 0 && primal > (1 + Tolerance) * bound)
        {
            visitsLeft -= ascent.Active + DualAscent.SweepOverhead;
            ascent.Sweep();
            bound = ascent.Bound;
        }
    }

    /// <summary>
    /// The average leaves many examples just short of their margins, which costs far more than a slightly longer w
    /// does.
    /// </summary>
    private double BestStretch()
    {
        int count = working.Near.Length;
        fixed (double* w = average)
        {
            for (int k = 0; k < count; k++)
            {
                nearScores[k] = Problem.Score(working.Original(k).Row, w);
            }
        }

        double square = Kernels.Dot(average, average);
        double fixedPart = Kernels.Dot(average, working.FixedSum);
        double low = 0.5;
        double high = 2;
        for (int bisection = 0; bisection < Bisections; bisection++)
        {
            double stretch = (low + high) / 2;
            double slope = stretch * square - fixedPart;
            for (int k = 0; k < count; k++)
            {
                slope -= working.Original(k).DualValue(stretch * nearScores[k], Problem.Epsilon) * nearScores[k];
            }

            (low, high) = slope > 0 ? (low, stretch) : (stretch, high);
        }

        return high;
    }

    /// <summary>Chooses the near examples anew, and carries the iterate and the average over to them.</summary>
    private void Refocus()
    {
        descent.Iterate(iterate);
        TensorPrimitives.Add(iterate, working.FixedSum, iterate);
        working.Choose(scorer.Scores, Movement(), OwnSteps / rounds);
        TensorPrimitives.Subtract(iterate, working.FixedSum, iterate);
        TensorPrimitives.Subtract(average, working.FixedSum, average);
        descent.Restart(iterate, average, (long)rounds * working.Near.Length);
    }

    /// <summary>How far the iterate's scores typically are from the checked ones, for a row of length one.</summary>
    private double Movement()
    {
        int count = Math.Min(examples.Length, ScoresSampled);
        int stride = examples.Length / count;
        double squares = 0;
        fixed (double* w = iterate)
        {
            for (int k = 0; k < count; k++)
            {
                double moved = Problem.Score(examples[k * stride].Row, w) - scorer.Scores[k * stride];
                squares += moved * moved / Problem.SquaredNorm(ref examples[k * stride]);
            }
        }

        return Math.Sqrt(squares / count);
    }
}
