using Equilibria.Numerics;
using Equilibria.Sampling;

namespace Equilibria.Modeling.Compilation;

/// <summary>Runs a <see cref="MeanProgram"/>, in memory of its own. One caller at a time.</summary>
internal sealed unsafe class MeanEvaluator : ISampleSummer
{
    private readonly MeanProgram program;
    private readonly SampleAverager averager;
    private readonly double[] slots,
        momentUniforms,
        prepareUniforms,
        mixedUniforms,
        averages;
    private readonly double[]?[] scratch;
    private MeanProgram.Stage stage;
    private SampleSet? samples;
    private Memo? memo;

    public MeanEvaluator(MeanProgram program, Workplace workplace)
    {
        (this.program, stage, averager) = (program, program.Mixed, new SampleAverager(workplace));
        (slots, averages, scratch) = (
            [.. program.InitialSlots],
            new double[program.Mixed.Outputs],
            new double[workplace.Team.Threads][]
        );
        (momentUniforms, prepareUniforms, mixedUniforms) = (
            program.Moments.Code.NewUniforms(),
            program.Prepare.NewUniforms(),
            program.Mixed.Code.NewUniforms()
        );
        program.Moments.Code.Broadcast(slots, momentUniforms);
        program.Prepare.Broadcast(slots, prepareUniforms);
    }

    public MeanProgram Program => program;

    public void Evaluate(
        SampleSet set,
        ReadOnlySpan<double> point,
        ReadOnlySpan<double> direction,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        if (program.Moments.Outputs > 0 || program.NeedsPass)
        {
            (samples, memo) = (set, Recall(set));
        }

        if (program.Moments.Outputs > 0)
        {
            if (!memo!.HasMoments)
            {
                Average(program.Moments, memo.Moments);
            }

            memo.HasMoments = true;
            Store(program.Moments, memo.Moments);
        }

        program.Fixed.Run(slots, point, direction, widths);
        if (program.NeedsPass)
        {
            program.Mixed.Code.Broadcast(slots, mixedUniforms);
            Average(program.Mixed, averages);
            memo!.HasPrepared = memo.Prepared is not null;
            Store(program.Mixed, averages);
            program.Final.Run(slots, point, direction, widths);
        }

        int[] outputs = program.OutputSlots;
        for (int k = 0; k < outputs.Length; k++)
        {
            result[k] = slots[outputs[k]];
        }
    }

    void ISampleSummer.AddBlock(long first, int worker, Span<double> sums)
    {
        int size = program.BlockSize;
        double[] memory = scratch[worker] ??= GC.AllocateUninitializedArray<double>(
            (program.ScratchBlocks + program.PreparedBlocks + 1) * size + 8,
            pinned: true
        );
        fixed (
            double* own = memory,
                kept = memo!.Prepared,
                total = sums,
                forMoments = momentUniforms,
                forPrepare = prepareUniforms,
                forMixed = mixedUniforms
        )
        {
            double* weights = (double*)(((nint)own + 63) & ~63),
                blocks = weights + size;
            if (!samples!.Weigh(first, new Span<double>(weights, size)))
            {
                weights = null;
            }

            if (ReferenceEquals(stage, program.Moments))
            {
                stage.Code.Run(samples, first, size, blocks, null, forMoments, weights, total);
                return;
            }

            double* prepared = kept is null
                ? blocks + (long)program.ScratchBlocks * size
                : kept + first * program.PreparedBlocks;
            if (!memo.HasPrepared)
            {
                program.Prepare.Run(samples, first, size, blocks, prepared, forPrepare, null, null);
            }

            stage.Code.Run(samples, first, size, blocks, prepared, forMixed, weights, total);
        }
    }

    private Memo Recall(SampleSet set)
    {
        if (set.Notes.GetValueOrDefault(this) is not Memo known)
        {
            long length =
                (set.Count + program.BlockSize - 1) / program.BlockSize * program.BlockSize * program.PreparedBlocks;
            set.Notes[this] = known = new Memo(
                new double[program.Moments.Outputs],
                length > 0 && length <= set.KeptValues ? GC.AllocateUninitializedArray<double>((int)length) : null
            );
        }

        if (known.Version != set.Version)
        {
            (known.Version, known.HasMoments, known.HasPrepared) = (set.Version, false, false);
        }

        return known;
    }

    private void Average(MeanProgram.Stage what, double[] result)
    {
        stage = what;
        averager.Average(this, samples!, program.BlockSize, what.Code.Length + program.Prepare.Length, result);
    }

    private void Store(MeanProgram.Stage from, double[] values)
    {
        for (int k = 0; k < from.Slots.Length; k++)
        {
            slots[from.Slots[k]] = values[from.Sources[k]];
        }
    }

    /// <summary>What one set of samples has already given.</summary>
    private sealed class Memo(double[] moments, double[]? prepared)
    {
        public readonly double[] Moments = moments;
        public readonly double[]? Prepared = prepared;
        public bool HasMoments,
            HasPrepared;
        public int Version;
    }
}
