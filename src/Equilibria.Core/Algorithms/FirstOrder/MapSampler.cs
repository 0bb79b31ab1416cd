using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>Fresh samples of the map, one at a time or in batches, and locally smoothed if asked.</summary>
internal sealed class MapSampler(Run run, Oracle oracle, LocalSmoothing? smoother, double[] iterate)
{
    /// <summary>
    /// A large batch is summed over several steps, so that checkpoints can fall inside it: in pieces of this many
    /// samples, or of fewer where they are taken one by one.
    /// </summary>
    private const long LargestPiece = 1 << 21;

    private const long LargestPieceOneByOne = 4096;

    /// <summary>Fewer samples than this would leave most of a block's lanes idle.</summary>
    private const long SmallestBlock = 32;

    private const double LargestBatch = 1e18;

    private readonly SampleSet stream = SampleSet.Independent(run.Key(Purpose.Steps, -1), long.MaxValue);
    private readonly SampleSet block = SampleSet.Independent(0, 1);
    private readonly double[] piece = new double[iterate.Length];
    private long drawn;
    private long batched;

    public void Sample(
        ReadOnlySpan<double> x,
        Span<double> result,
        Smoothing smoothing = Smoothing.None,
        ReadOnlySpan<double> widths = default
    )
    {
        run.Counter.SpendFresh(1);
        var at = smoother is null ? x : smoother.Perturb(x, drawn);
        long index = drawn++;
        oracle.Sample(at, stream, index, result, smoothing, widths);
        if (!double.IsFinite(Kernels.Sum(result)))
        {
            throw NotFinite(at, stream, index);
        }
    }

    /// <summary>
    /// Works on the mean of a batch. True once it is complete; until then the caller must come back with the same
    /// arguments.
    /// </summary>
    public bool AddToMean(
        ReadOnlySpan<double> x,
        double size,
        Span<double> mean,
        Smoothing smoothing,
        ReadOnlySpan<double> widths
    )
    {
        bool isNoisy = run.Problem.IsRandom || smoother is not null;
        long total = isNoisy ? (long)Math.Clamp(size, 1, LargestBatch) : 1;
        long left = total - batched;
        if (left > run.Counter.Remaining)
        {
            throw new BudgetSpentException();
        }

        if (batched == 0)
        {
            mean.Clear();
        }

        bool isOneByOne = left < SmallestBlock || smoother is not null;
        long count = Math.Min(left, isOneByOne ? LargestPieceOneByOne : LargestPiece);
        if (isOneByOne)
        {
            for (long k = 0; k < count; k++)
            {
                Sample(x, piece, smoothing, widths);
                Kernels.AddScaled(1.0 / total, piece, mean);
            }
        }
        else
        {
            AverageBlock(x, count, smoothing, widths);
            Kernels.AddScaled((double)count / total, piece, mean);
        }

        batched = (batched + count) % total;
        return batched == 0;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("drawn", ref drawn);
        archive.Transfer("batched", ref batched);
    }

    private void AverageBlock(ReadOnlySpan<double> x, long count, Smoothing smoothing, ReadOnlySpan<double> widths)
    {
        run.Counter.SpendFresh(count);
        block.Renew(run.Key(Purpose.Steps, drawn++), count);
        oracle.Mean(x, block, smoothing, widths, piece);
        if (!Kernels.AllFinite(piece))
        {
            throw NotFinite(x, block, 0);
        }
    }

    private Exception NotFinite(ReadOnlySpan<double> x, SampleSet samples, long index)
    {
        if (!(Kernels.MaxAbs(iterate) <= SolverSettings.Infinity))
        {
            return new RunawayException();
        }

        string advice = smoother is not null
            ? "; local smoothing samples the map outside the feasible set, "
                + "so use a smaller --option radius, or no smoothing"
            : "; this method evaluates the map on the edge of the feasible set, "
                + "or beyond it, whereas auto stays inside";
        return Diagnosis.NotFinite(run.Problem, x, samples, index, advice);
    }

    /// <summary>The map is not finite because the iterate has diverged, and through no fault of the model.</summary>
    internal sealed class RunawayException : Exception;
}
