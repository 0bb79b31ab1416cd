using Equilibria.Sampling;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Some nodes at one sample at a time. The draws, and all that depends on them alone, are still made a block at a time
/// in SIMD lanes.
/// </summary>
internal sealed class SampleProgram
{
    private readonly LaneCode prepare;
    private readonly ScalarCode code;
    private readonly int[] preparedSlots,
        outputSlots;
    private readonly double[] initialSlots;
    private readonly int blockSize;

    public SampleProgram(ModelData model, int[] roots)
    {
        var graph = model.Graph;
        var slots = new SlotMap(graph);
        var listing = new Listing(graph, roots, node => graph.Depends(node, Needs.Point));
        int[] prepared = [.. listing.Inputs.FindAll(node => graph.Depends(node, Needs.Sample))];
        preparedSlots = slots.Of(prepared);
        code = new ScalarCode(listing, slots);
        prepare = new LaneCode(model, new Listing(graph, prepared, node => !graph.IsConstant(node)), prepared, slots);
        (outputSlots, initialSlots, blockSize) = (
            slots.Of(roots),
            slots.Initial(),
            LaneCode.BlockSize(prepared.Length + prepare.ScratchBlocks)
        );
    }

    public int Cost => 1 + code.Length + prepare.Length;

    /// <summary>Runs the program in memory of its own. One caller at a time.</summary>
    internal sealed class Evaluator
    {
        private readonly SampleProgram program;
        private readonly double[] slots,
            scratch,
            prepared,
            uniforms;
        private SampleSet? held;
        private long heldFirst;

        public Evaluator(SampleProgram program)
        {
            (this.program, slots, uniforms) = (program, [.. program.initialSlots], program.prepare.NewUniforms());
            (scratch, prepared) = (
                new double[program.prepare.ScratchBlocks * program.blockSize],
                new double[program.preparedSlots.Length * program.blockSize]
            );
            program.prepare.Broadcast(slots, uniforms);
        }

        public unsafe void Evaluate(
            SampleSet samples,
            long index,
            ReadOnlySpan<double> point,
            ReadOnlySpan<double> widths,
            Span<double> result
        )
        {
            int size = program.blockSize,
                lane = (int)index & (size - 1);
            if (held != samples || heldFirst != index - lane)
            {
                (held, heldFirst) = (samples, index - lane);
                fixed (
                    double* blocks = scratch,
                        kept = prepared,
                        constants = uniforms
                )
                {
                    program.prepare.Run(samples, heldFirst, size, blocks, kept, constants, null, null);
                }
            }

            int[] inputs = program.preparedSlots,
                outputs = program.outputSlots;
            double[] values = slots,
                drawn = prepared;
            for (int k = 0; k < inputs.Length; k++)
            {
                values[inputs[k]] = drawn[k * size + lane];
            }

            program.code.Run(values, point, [], widths);
            for (int k = 0; k < outputs.Length; k++)
            {
                result[k] = values[outputs[k]];
            }
        }
    }
}
