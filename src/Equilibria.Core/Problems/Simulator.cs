using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// A user's <see cref="ISampledMap"/>. Each sample has a stream of its own, so differences between points are taken
/// under common random numbers.
/// </summary>
internal sealed class Simulator(ISampledMap map, FeasibleSet set, ComputePool pool) : ExternalMap, ISampleSummer
{
    /// <summary>About what a few draws and some arithmetic take.</summary>
    private const int CostOfCall = 200;

    private const int Block = 64;

    private readonly SampleAverager averager = new(pool);
    private readonly ThreadWorkspace?[] workspaces = new ThreadWorkspace[pool.Threads];
    private readonly double[] point = new double[set.Dimension];
    private readonly double[] moved = new double[set.Dimension];
    private readonly double[] behind = new double[set.Dimension];
    private SampleSet? current;

    public override int Cost => CostOfCall;

    public override void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result) =>
        Sample(WorkspaceOf(0), x, samples, index, result);

    public override void Mean(ReadOnlySpan<double> x, SampleSet samples, Span<double> result)
    {
        x.CopyTo(point);
        current = samples;
        averager.Average(this, samples, Block, CostOfCall, result);
    }

    public override void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        double fraction,
        Span<double> result
    )
    {
        // A central difference, cut short on either side where it would leave the bounds.
        double relativeLength = 0;
        double ahead = double.PositiveInfinity;
        double back = double.PositiveInfinity;
        for (int i = 0; i < x.Length; i++)
        {
            double length = Math.Abs(direction[i]);
            if (length == 0)
            {
                continue;
            }

            double up = (set.Upper[i] - x[i]) / length;
            double down = (x[i] - set.Lower[i]) / length;
            relativeLength = Math.Max(relativeLength, length / Mcp.Magnitude(x[i], set.Lower[i], set.Upper[i]));
            ahead = Math.Min(ahead, direction[i] > 0 ? up : down);
            back = Math.Min(back, direction[i] > 0 ? down : up);
        }

        double step = fraction / relativeLength;
        ahead = Math.Min(ahead, step);
        back = Math.Min(back, step);
        if (relativeLength == 0 || ahead + back == 0)
        {
            result.Clear();
            return;
        }

        MeanAt(x, direction, ahead, samples, result);
        MeanAt(x, direction, -back, samples, behind);
        Kernels.Subtract(result, behind, result);
        Kernels.Scale(1 / (ahead + back), result);
    }

    void ISampleSummer.AddBlock(long first, int worker, Span<double> sums)
    {
        var workspace = WorkspaceOf(worker);
        for (long index = first; index < Math.Min(first + Block, current!.Count); index++)
        {
            Sample(workspace, point, current, index, workspace.Result);
            Kernels.AddScaled(1, workspace.Result, sums);
        }
    }

    private void MeanAt(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        double step,
        SampleSet samples,
        Span<double> result
    )
    {
        Kernels.Combine(step, direction, 1, x, moved);
        Kernels.Clamp(moved, set.Lower, set.Upper);
        Mean(moved, samples, result);
    }

    private void Sample(
        ThreadWorkspace workspace,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long index,
        Span<double> result
    )
    {
        workspace.Random.Restart(RandomSequence.Derive(samples.Key, index));
        result.Clear();
        map.Sample(x, workspace.Random, result);
    }

    private ThreadWorkspace WorkspaceOf(int worker) =>
        workspaces[worker] ??= new(new RandomSequence(0), new double[set.Dimension]);

    private sealed record ThreadWorkspace(RandomSequence Random, double[] Result);
}
