using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Learning.Training;

/// <summary>
/// Dual coordinate descent (Hsieh et al., 2008): each step sets one example's dual variable β to its best value, and
/// keeps w = Σβx. Most examples soon settle at an end of their range. They are then left out of the sweeps, until a
/// full scoring shows that they should move.
/// </summary>
internal sealed unsafe class DualAscent
{
    private readonly SvmProblem problem;
    private readonly Example[] examples;
    private readonly int[] active;
    private readonly ulong key;
    private double credit,
        restBeyond = double.PositiveInfinity;
    private int count,
        sweeps;

    public DualAscent(SvmProblem problem, Example[] examples, ulong key)
    {
        (this.problem, this.examples, this.key, active, count, W) = (
            problem,
            examples,
            key,
            new int[examples.Length],
            examples.Length,
            new double[problem.Features + 1]
        );
        for (int i = 0; i < count; i++)
        {
            active[i] = i;
        }
    }

    public double[] W { get; }

    public int Active => count;

    /// <summary>A lower bound on the optimum, over λ.</summary>
    public double Bound => credit - Kernels.Dot(W, W) / 2;

    /// <summary>
    /// One pass over the active examples. Returns the sum of their shares of the duality gap, each as it was when met.
    /// </summary>
    public double Sweep()
    {
        var order = active.AsSpan(0, count);
        Shuffle.InPlace(order, RandomSequence.Derive(key, sweeps++));
        double gap = 0,
            epsilon = problem.Epsilon,
            squares = 0,
            moved = 0;
        count = 0;
        fixed (double* w = W)
        fixed (Example* all = examples)
        {
            for (int position = 0; position < order.Length; position++)
            {
                Shuffle.Prefetch(all, order, position);
                ref var example = ref all[order[position]];
                double score = problem.Score(example.Row, w),
                    before = example.Dual,
                    clearance = example.Clearance(score, epsilon);
                if (before == example.Pull(score, epsilon))
                {
                    if (clearance <= restBeyond)
                    {
                        order[count++] = order[position];
                    }

                    continue;
                }

                order[count++] = order[position];
                if (example.SquaredNorm == 0)
                {
                    example.SquaredNorm = Math.Max(example.Row.SquaredNorm() + problem.BiasFeature, 1e-200);
                }

                double free = before * example.SquaredNorm + example.Target - score;
                example.Dual = Math.Clamp(
                    Math.CopySign(Math.Max(Math.Abs(free) - epsilon, 0), free) / example.SquaredNorm,
                    example.Lower,
                    example.Upper
                );
                (gap, squares, moved) = (
                    gap + example.Loss(score, epsilon) + before * score - problem.Credit(example, before),
                    squares + clearance * clearance,
                    moved + 1
                );
                credit += problem.Credit(example, example.Dual) - problem.Credit(example, before);
                problem.Add(example.Row, example.Dual - before, w);
            }
        }

        // Scores are still moving by a fair part of how far off the examples were that had to be corrected.
        restBeyond = moved == 0 ? 0 : 0.5 * Math.Sqrt(squares / moved);
        return gap;
    }

    /// <summary>Makes active the examples whose dual variables disagree with the scores, or nearly do.</summary>
    public void Refocus(double[] scores)
    {
        count = 0;
        for (int i = 0; i < examples.Length; i++)
        {
            if (
                examples[i].Dual != examples[i].Pull(scores[i], problem.Epsilon)
                || examples[i].Clearance(scores[i], problem.Epsilon) <= restBeyond
            )
            {
                active[count++] = i;
            }
        }
    }

    /// <summary>
    /// Refocuses on another method's scores. They are not quite ours, so the fifth of the examples nearest to a kink
    /// stay in doubt.
    /// </summary>
    public void Follow(double[] scores)
    {
        var sample = new double[Math.Min(examples.Length, 1000)];
        for (int k = 0, stride = examples.Length / sample.Length; k < sample.Length; k++)
        {
            sample[k] = examples[k * stride].Clearance(scores[k * stride], problem.Epsilon);
        }

        Array.Sort(sample);
        restBeyond = sample[sample.Length / 5];
        Refocus(scores);
    }

    /// <summary>Starts from the dual variables that another method's scores call for.</summary>
    public void Adopt(double[] scores)
    {
        fixed (double* w = W)
        {
            for (int i = 0; i < examples.Length; i++)
            {
                ref var example = ref examples[i];
                if ((example.Dual = example.Pull(scores[i], problem.Epsilon)) == 0)
                {
                    continue;
                }

                credit += problem.Credit(example, example.Dual);
                problem.Add(example.Row, example.Dual, w);
            }
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(W);
        archive.Transfer(active);
        archive.Transfer(ref credit, ref restBeyond);
        archive.Transfer(ref count, ref sweeps);
        foreach (ref var example in examples.AsSpan())
        {
            archive.Transfer(ref example.Dual);
        }
    }
}
