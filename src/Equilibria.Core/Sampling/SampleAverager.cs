using Equilibria.Numerics;

namespace Equilibria.Sampling;

/// <summary>The threads of one run, and its way to be stopped in the middle of a long sum.</summary>
internal sealed class Workplace(int threads)
{
    public Team Team { get; } = new(threads);

    public CancellationToken Cancellation { get; set; }
}

internal interface ISampleSummer
{
    /// <summary>Adds the block of samples that starts at <paramref name="first"/>.</summary>
    void AddBlock(long first, int worker, Span<double> sums);
}

/// <summary>
/// Averages over samples on several threads. The samples are cut into parts by their number alone, and the parts are
/// added in order, so the thread count changes no bit.
/// </summary>
internal sealed class SampleAverager(Workplace workplace) : IParallelWork
{
    private const int MostParts = 32,
        LeastWork = 200_000,
        MostSums = 1 << 23;

    private double[] sums = [];
    private ISampleSummer? summer;
    private long blocks;
    private int blockSize,
        parts,
        outputs,
        stride;

    public void Average(ISampleSummer what, SampleSet samples, int block, int costOfSample, Span<double> mean)
    {
        (summer, blockSize, outputs, stride, blocks) = (
            what,
            block,
            mean.Length,
            mean.Length + 16,
            (samples.Count + block - 1) / block
        );
        int most = Math.Clamp(MostSums / stride, 1, MostParts);
        parts = (int)Math.Clamp((double)samples.Count * costOfSample / LeastWork, 1, Math.Min(blocks, most));
        if (sums.Length < parts * stride)
        {
            sums = new double[(parts == 1 ? 1 : most) * stride];
        }

        workplace.Team.Run(this, parts);
        mean.Clear();
        for (int part = 0; part < parts; part++)
        {
            Kernels.AddScaled(samples.Normalizer, sums.AsSpan(part * stride, outputs), mean);
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        var own = sums.AsSpan(part * stride, outputs);
        own.Clear();
        for (long block = blocks * part / parts, end = blocks * (part + 1) / parts; block < end; block++)
        {
            workplace.Cancellation.ThrowIfCancellationRequested();
            summer!.AddBlock(block * blockSize, worker, own);
        }
    }
}
