using System.Numerics.Tensors;
using Equilibria.Algorithms.StochasticApproximation;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// Core's ssmd on the SVM, with each step in O(nonzeros). The regularizer's part of a step shrinks all of w, so w is
/// kept as scale·v. The weighted sum of the iterates is kept as mass·v − u, where u records what each change to v was
/// too late to take part in.
/// </summary>
internal sealed unsafe class LazyMirrorDescent(SvmProblem problem, MirrorRule rule = MirrorRule.Tseng)
{
    private readonly double[] v = new double[problem.Features + 1];
    private readonly double[] u = new double[problem.Features + 1];
    private readonly MirrorSchedule schedule = new(rule, 1);
    private double scale = 1;
    private double mass;

    /// <summary>A step for each example in the order, as a sample of so many rows.</summary>
    public void Visit(Span<Example> examples, ReadOnlySpan<int> order, long rows)
    {
        fixed (
            double* direction = v,
                late = u
        )
        fixed (Example* all = examples)
        {
            for (int position = 0; position < order.Length; position++)
            {
                Shuffle.Prefetch(all, order, position);
                ref var example = ref all[order[position]];
                double dual = example.DualValue(scale * problem.Score(example.Row, direction), problem.Epsilon);
                double step = schedule.Step;

                // The first step has length one and wipes out w, which is zero then anyway.
                if (step < 1)
                {
                    scale *= 1 - step;
                }

                if (dual != 0)
                {
                    double change = step * rows * dual / scale;
                    problem.Add(example.Row, change, direction);
                    problem.Add(example.Row, change * mass, late);
                }

                schedule.Advance();
                mass += scale / schedule.Alpha;
            }
        }
    }

    public void Average(Span<double> w) =>
        Kernels.Combine(mass / schedule.TotalWeight, v, -1 / schedule.TotalWeight, u, w);

    public void Iterate(Span<double> w) => TensorPrimitives.Multiply(v, scale, w);

    /// <summary>Goes on as if so many steps had led to this iterate and this average.</summary>
    public void Restart(ReadOnlySpan<double> iterate, ReadOnlySpan<double> average, long steps)
    {
        schedule.SkipTo(steps);
        iterate.CopyTo(v);
        TensorPrimitives.Multiply(average, -schedule.TotalWeight, u);
        scale = 1;
        mass = 0;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("v", v);
        archive.Transfer("u", u);
        archive.Transfer("scale", ref scale);
        archive.Transfer("mass", ref mass);
        archive.Section("schedule", schedule.Transfer);
    }
}
