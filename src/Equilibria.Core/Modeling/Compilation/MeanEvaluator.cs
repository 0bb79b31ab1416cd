using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Modeling.Compilation;

/// <summary>Runs a <see cref="MeanProgram"/>, in memory of its own. One caller at a time.</summary>
internal sealed unsafe class MeanEvaluator : ISampleSummer
{
    private readonly MeanProgram program;
    private readonly SampleAverager averager;
    private readonly double[] slots;
    private readonly double[] averages;
    private readonly double[] momentUniforms;
    private readonly double[] prepareUniforms;
    private readonly double[] mixedUniforms;

    /// <summary>
    /// For each worker: a block of weights, the scratch blocks, and prepared blocks for when those are not kept.
    /// </summary>
    private readonly double[]?[] memories;

    private readonly double[]?[] weightRows;
    private OutputWeights? mixedWeights;
    private OutputWeights? momentWeights;

    /// <summary>The phase that is being averaged, and its weights.</summary>
    private MeanProgram.Phase phase;

    private OutputWeights? weighing;
    private SampleSet? samples;
    private Memo? memo;
    private int parameterVersion;

    public MeanEvaluator(MeanProgram program, ComputePool pool)
    {
        this.program = program;
        phase = program.Mixed;
        averager = new SampleAverager(pool);
        slots = [.. program.InitialSlots];
        averages = new double[program.Mixed.Outputs];
        memories = new double[pool.Threads][];
        weightRows = new double[pool.Threads][];
        momentUniforms = program.Moments.Code.NewUniforms();
        prepareUniforms = program.Prepare.NewUniforms();
        mixedUniforms = program.Mixed.Code.NewUniforms();
        LoadData();
    }

    public void Evaluate(
        SampleSet set,
        ReadOnlySpan<double> point,
        ReadOnlySpan<double> direction,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        if (program.Graph.Parameters?.Version > parameterVersion)
        {
            LoadData();
        }

        if (program.HasMoments)
        {
            StoreMoments(Recall(set));
        }

        program.Fixed.Run(slots, point, direction, widths);
        if (program.NeedsPass)
        {
            Pass(Recall(set));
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
        double[] memory = memories[worker] ??= NewMemory();
        fixed (
            double* own = memory,
                kept = memo!.Prepared,
                total = sums,
                planned = PlannedWeights(first, worker)
        )
        fixed (
            double* forMoments = momentUniforms,
                forPrepare = prepareUniforms,
                forMixed = mixedUniforms
        )
        {
            double* start = (double*)Sizes.AlignToCacheLine(own);
            double* scratch = start + size;
            bool isWeighted = planned is null && samples!.Weigh(first, new Span<double>(start, size));
            var weights = new LaneCode.Weights(isWeighted ? start : planned, weighing?.RowOfOutput);
            for (int row = 0; row < weighing?.Rows; row++)
            {
                sums[phase.Outputs + row] += Kernels.Sum(new ReadOnlySpan<double>(planned + row * size, size));
            }

            if (ReferenceEquals(phase, program.Moments))
            {
                phase.Code.Run(samples!, first, size, scratch, null, forMoments, weights, total);
                return;
            }

            double* prepared = kept is null
                ? scratch + (long)program.ScratchBlocks * size
                : kept + first * program.PreparedBlocks;
            if (!memo.HasPrepared)
            {
                program.Prepare.Run(samples!, first, size, scratch, prepared, forPrepare, default, null);
            }

            phase.Code.Run(samples!, first, size, scratch, prepared, forMixed, weights, total);
        }
    }

    /// <summary>A block's rows of weights, kept where the prepared values are; empty if the plan has none.</summary>
    private Span<double> PlannedWeights(long first, int worker)
    {
        if (weighing is null)
        {
            return [];
        }

        int length = weighing.Rows * program.BlockSize;
        bool isKept = memo!.Weights is not null && ReferenceEquals(phase, program.Mixed);
        if (!isKept && !(weightRows[worker]?.Length >= length))
        {
            weightRows[worker] = new double[length];
        }

        var rows = isKept
            ? memo.Weights.AsSpan((int)first * weighing.Rows, length)
            : weightRows[worker].AsSpan(0, length);
        if (!(isKept && memo.HasPrepared))
        {
            weighing.Fill(samples!, first, program.BlockSize, rows);
        }

        return rows;
    }

    private OutputWeights? Weighing(MeanProgram.Phase of, SampleSet set)
    {
        if (!set.NeedsPlansWeights)
        {
            return null;
        }

        ref var known = ref ReferenceEquals(of, program.Mixed) ? ref mixedWeights : ref momentWeights;
        if (known?.Plan != set.Plan)
        {
            known = new OutputWeights(program.Graph, of.Operands, set.Plan);
        }

        return known;
    }

    private double[] NewMemory()
    {
        int blocks = 1 + program.ScratchBlocks + program.PreparedBlocks;
        return GC.AllocateUninitializedArray<double>(
            blocks * program.BlockSize + Sizes.CacheLineBytes / sizeof(double),
            pinned: true
        );
    }

    private void LoadData()
    {
        foreach (var (slot, parameter) in program.ParameterSlots)
        {
            slots[slot] = program.Graph.Parameters!.Values[parameter];
        }

        parameterVersion = program.Graph.Parameters?.Version ?? 0;
        program.Moments.Code.Broadcast(slots, momentUniforms);
        program.Prepare.Broadcast(slots, prepareUniforms);
    }

    /// <summary>Makes a set the current one, with whatever it has already given.</summary>
    private Memo Recall(SampleSet set)
    {
        if (set.Notes.GetValueOrDefault(this) is not Memo known)
        {
            long padded = Sizes.Pieces(set.Count, program.BlockSize) * program.BlockSize;
            long values = padded * program.PreparedBlocks;
            long weights = padded * (Weighing(program.Mixed, set)?.Rows ?? 0);
            bool keeps = values > 0 && values + weights <= set.KeptValues;
            known = new Memo(
                new double[program.Moments.Outputs],
                keeps ? GC.AllocateUninitializedArray<double>((int)values) : null,
                keeps && weights > 0 ? new double[weights] : null
            );
            set.Notes[this] = known;
        }

        if (known.Version != set.Version || known.ParameterVersion != parameterVersion)
        {
            known.Version = set.Version;
            known.ParameterVersion = parameterVersion;
            known.HasMoments = false;
            known.HasPrepared = false;
        }

        samples = set;
        memo = known;
        return known;
    }

    private void StoreMoments(Memo known)
    {
        if (!known.HasMoments)
        {
            Average(program.Moments, known.Moments);
            known.HasMoments = true;
        }

        Store(program.Moments, known.Moments);
    }

    private void Pass(Memo known)
    {
        program.Mixed.Code.Broadcast(slots, mixedUniforms);
        Average(program.Mixed, averages);
        known.HasPrepared = known.Prepared is not null;
        Store(program.Mixed, averages);
    }

    private void Average(MeanProgram.Phase what, double[] result)
    {
        phase = what;
        weighing = Weighing(what, samples!);
        int cost = what.Code.Length + program.Prepare.Length;
        if (weighing is null)
        {
            averager.Average(this, samples!, program.BlockSize, cost, result);
            return;
        }

        averager.Average(this, samples!, program.BlockSize, cost, weighing.Totals);
        weighing.Normalize(result);
    }

    private void Store(MeanProgram.Phase from, double[] values)
    {
        for (int k = 0; k < from.Slots.Length; k++)
        {
            slots[from.Slots[k]] = values[from.Sources[k]];
        }
    }

    /// <summary>What one set of samples has already given.</summary>
    private sealed class Memo(double[] moments, double[]? prepared, double[]? weights)
    {
        public readonly double[] Moments = moments;
        public readonly double[]? Prepared = prepared;
        public readonly double[]? Weights = weights;
        public bool HasMoments;
        public bool HasPrepared;
        public int Version;
        public int ParameterVersion;
    }
}
