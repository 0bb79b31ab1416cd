using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Sampling;

internal interface ISampleSummer
{
    /// <summary>Adds the block of samples that starts at <paramref name="first"/>.</summary>
    void AddBlock(long first, int worker, Span<double> sums);
}

/// <summary>
/// Averages over samples on several threads. The samples are cut into parts by their number alone, and the parts are
/// added in order, so the thread count changes no bit.
/// </summary>
internal sealed class SampleAverager(ComputePool pool) : IParallelWork
{
    private const int MostParts = 32;

    /// <summary>The instructions that make a part worth handing to another thread.</summary>
    private const int LeastWork = 200_000;

    /// <summary>All the parts' sums are kept to this many numbers, 64 MB.</summary>
    private const int MostSums = 1 << 23;

    /// <summary>Two cache lines lie between parts' sums, so that threads do not contend for one.</summary>
    private const int Padding = 16;

    private double[] sums = [];
    private ISampleSummer? summer;
    private long blocks;
    private int blockSize;
    private int parts;
    private int outputs;

    private int Stride => outputs + Padding;

    public void Average(ISampleSummer what, SampleSet samples, int block, int costOfSample, Span<double> mean)
    {
        summer = what;
        blockSize = block;
        outputs = mean.Length;
        blocks = Sizes.Pieces(samples.Count, block);
        int mostParts = Math.Clamp(MostSums / Stride, 1, MostParts);
        parts = (int)Math.Clamp((double)samples.Count * costOfSample / LeastWork, 1, Math.Min(blocks, mostParts));
        if (sums.Length < parts * Stride)
        {
            sums = new double[(parts == 1 ? 1 : mostParts) * Stride];
        }

        pool.Run(this, parts);
        mean.Clear();
        for (int part = 0; part < parts; part++)
        {
            Kernels.AddScaled(samples.Normalizer, SumsOf(part), mean);
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        var own = SumsOf(part);
        own.Clear();
        long end = blocks * (part + 1) / parts;
        for (long block = blocks * part / parts; block < end; block++)
        {
            pool.Cancellation.ThrowIfCancellationRequested();
            summer!.AddBlock(block * blockSize, worker, own);
        }
    }

    private Span<double> SumsOf(int part) => sums.AsSpan(part * Stride, outputs);
}
