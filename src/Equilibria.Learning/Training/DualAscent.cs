using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// Dual coordinate descent (Hsieh et al., 2008): each step sets one example's dual variable β to its best value, and
/// keeps w = Σβx. Most examples soon settle at an end of their range. They are then left out of the sweeps, until a
/// full scoring shows that they should move.
/// </summary>
internal sealed unsafe class DualAscent
{
    /// <summary>Starting a sweep costs about as much as visiting this many examples.</summary>
    public const int SweepOverhead = 16;

    /// <summary>
    /// Scores are still moving by about this fraction of how far off the examples were that had to be corrected.
    /// </summary>
    private const double Restlessness = 0.5;

    /// <summary>
    /// Another method's scores are not quite ours, so one in this many examples, those nearest to a kink, stays in
    /// doubt.
    /// </summary>
    private const int DoubtedShare = 5;

    private const int ClearancesSampled = 1000;

    private readonly SvmProblem problem;
    private readonly Example[] examples;
    private readonly int[] active;
    private readonly ulong key;
    private double credit;

    /// <summary>A settled example whose clearance is beyond this is left out.</summary>
    private double restBeyond = double.PositiveInfinity;

    private int count;
    private int sweeps;

    public DualAscent(SvmProblem problem, Example[] examples, ulong key)
    {
        this.problem = problem;
        this.examples = examples;
        this.key = key;
        active = new int[examples.Length];
        count = examples.Length;
        W = new double[problem.Features + 1];
        for (int i = 0; i < count; i++)
        {
            active[i] = i;
        }

        SumDuals();
    }

    public double[] W { get; }

    public int Active => count;

    /// <summary>A lower bound on the optimum, over λ.</summary>
    public double Bound => credit - Kernels.Dot(W, W) / 2;

    /// <summary>
    /// One pass over the active examples. Returns the sum of their fractions of the duality gap, each as it was when
    /// met.
    /// </summary>
    public double Sweep()
    {
        var order = active.AsSpan(0, count);
        Shuffle.InPlace(order, RandomSequence.Derive(key, sweeps++));
        double epsilon = problem.Epsilon;
        double gap = 0;
        double squaredClearances = 0;
        int kept = 0;
        int corrected = 0;
        fixed (double* w = W)
        fixed (Example* all = examples)
        {
            for (int position = 0; position < order.Length; position++)
            {
                Shuffle.Prefetch(all, order, position);
                ref var example = ref all[order[position]];
                double score = problem.Score(example.Row, w);
                double clearance = example.Clearance(score, epsilon);
                bool isSettled = example.Dual == example.DualValue(score, epsilon);
                if (!isSettled || clearance <= restBeyond)
                {
                    order[kept++] = order[position];
                }

                if (!isSettled)
                {
                    gap =
                        gap
                        + example.Loss(score, epsilon)
                        + example.Dual * score
                        - problem.Credit(example, example.Dual);
                    squaredClearances += clearance * clearance;
                    corrected++;
                    Correct(ref example, score, w);
                }
            }
        }

        count = kept;
        restBeyond = corrected == 0 ? 0 : Restlessness * Math.Sqrt(squaredClearances / corrected);
        return gap;
    }

    /// <summary>Makes active the examples whose dual variables disagree with the scores, or nearly do.</summary>
    public void Refocus(double[] scores)
    {
        count = 0;
        for (int i = 0; i < examples.Length; i++)
        {
            bool isSettled = examples[i].Dual == examples[i].DualValue(scores[i], problem.Epsilon);
            if (!isSettled || examples[i].Clearance(scores[i], problem.Epsilon) <= restBeyond)
            {
                active[count++] = i;
            }
        }
    }

    /// <summary>Refocuses on another method's scores.</summary>
    public void Follow(double[] scores)
    {
        var clearances = new double[Math.Min(examples.Length, ClearancesSampled)];
        int stride = examples.Length / clearances.Length;
        for (int k = 0; k < clearances.Length; k++)
        {
            clearances[k] = examples[k * stride].Clearance(scores[k * stride], problem.Epsilon);
        }

        Array.Sort(clearances);
        restBeyond = clearances[clearances.Length / DoubtedShare];
        Refocus(scores);
    }

    /// <summary>Starts from the dual variables that another method's scores call for.</summary>
    public void Adopt(double[] scores)
    {
        for (int i = 0; i < examples.Length; i++)
        {
            examples[i].Dual = examples[i].DualValue(scores[i], problem.Epsilon);
        }

        SumDuals();
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("w", W);
        archive.Transfer("active", active);
        archive.Transfer("credit", ref credit);
        archive.Transfer("rest beyond", ref restBeyond);
        archive.Transfer("count", ref count);
        archive.Transfer("sweeps", ref sweeps);
        double[] duals = Array.ConvertAll(examples, example => example.Dual);
        archive.Transfer("duals", duals);
        for (int i = 0; i < duals.Length; i++)
        {
            examples[i].Dual = duals[i];
        }
    }

    /// <summary>The examples may come with dual variables, such as those of a fit at another λ.</summary>
    private void SumDuals()
    {
        fixed (double* w = W)
        {
            foreach (ref var example in examples.AsSpan())
            {
                if (example.Dual != 0)
                {
                    credit += problem.Credit(example, example.Dual);
                    problem.Add(example.Row, example.Dual, w);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Correct(ref Example example, double score, double* w)
    {
        problem.SquaredNorm(ref example);
        double before = example.Dual;
        example.Dual = example.BestDual(score, problem.Epsilon);
        credit += problem.Credit(example, example.Dual) - problem.Credit(example, before);
        problem.Add(example.Row, example.Dual - before, w);
    }
}
