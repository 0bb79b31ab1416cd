using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// A user's <see cref="ISampledMap"/>. Each sample has a stream of its own, so differences between points are taken
/// under common random numbers.
/// </summary>
internal sealed class Simulator(ISampledMap map, FeasibleSet set, Workplace workplace) : ExternalMap, ISampleSummer
{
    /// <summary>What one call is taken to cost, in the instructions of a compiled model.</summary>
    public const int Cost = 200;

    private const int Block = 64;

    private readonly SampleAverager averager = new(workplace);
    private readonly Seat?[] seats = new Seat[workplace.Team.Threads];
    private readonly double[] point = new double[set.Dimension],
        moved = new double[set.Dimension],
        behind = new double[set.Dimension];
    private SampleSet? current;

    public override void Sample(ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result) =>
        Sample(SeatOf(0), x, samples, index, result);

    public override void Mean(
        ReadOnlySpan<double> x,
        SampleSet samples,
        Smoothing smoothing,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        x.CopyTo(point);
        averager.Average(this, current = samples, Block, Cost, result);
    }

    public override void Derivative(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> direction,
        SampleSet samples,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        double size = 0,
            ahead = double.PositiveInfinity,
            back = ahead;
        for (int i = 0; i < x.Length; i++)
        {
            double length = Math.Abs(direction[i]),
                up = (set.Upper[i] - x[i]) / length,
                down = (x[i] - set.Lower[i]) / length;
            if (length == 0)
            {
                continue;
            }

            size = Math.Max(size, length / Problem.Magnitude(x[i], set.Lower[i], set.Upper[i]));
            (ahead, back) = (
                Math.Min(ahead, direction[i] > 0 ? up : down),
                Math.Min(back, direction[i] > 0 ? down : up)
            );
        }

        result.Clear();
        (ahead, back) = (Math.Min(ahead, widths[^1] / size), Math.Min(back, widths[^1] / size));
        if (size == 0 || ahead + back == 0)
        {
            return;
        }

        MeanAt(x, direction, ahead, samples, result);
        MeanAt(x, direction, -back, samples, behind);
        Kernels.Subtract(result, behind, result);
        Kernels.Scale(1 / (ahead + back), result);
    }

    void ISampleSummer.AddBlock(long first, int worker, Span<double> sums)
    {
        var seat = SeatOf(worker);
        for (long index = first; index < Math.Min(first + Block, current!.Count); index++)
        {
            Sample(seat, point, current, index, seat.Result);
            Kernels.AddScaled(1, seat.Result, sums);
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
        Mean(moved, samples, Smoothing.None, [], result);
    }

    private void Sample(Seat seat, ReadOnlySpan<double> x, SampleSet samples, long index, Span<double> result)
    {
        seat.Random.Restart(RandomSequence.Derive(samples.Key, index));
        result.Clear();
        map.Sample(x, seat.Random, result);
    }

    private Seat SeatOf(int worker) => seats[worker] ??= new(new RandomSequence(0), new double[set.Dimension]);

    private sealed record Seat(RandomSequence Random, double[] Result);
}
