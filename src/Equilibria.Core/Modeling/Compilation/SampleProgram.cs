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
    private readonly int[] preparedSlots;
    private readonly int[] outputSlots;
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
        prepare = LaneCode.Preparing(model, prepared, slots);
        outputSlots = slots.Of(roots);
        initialSlots = slots.Initial();
        blockSize = LaneCode.BlockSize(prepared.Length + prepare.ScratchBlocks);
    }

    public int Cost => 1 + code.Length + prepare.Length;

    /// <summary>Runs the program in memory of its own. One caller at a time.</summary>
    internal sealed class Evaluator
    {
        private readonly SampleProgram program;
        private readonly double[] slots;
        private readonly double[] scratch;
        private readonly double[] prepared;
        private readonly double[] uniforms;

        /// <summary>The set, and the first sample, of the block that has been prepared.</summary>
        private SampleSet? held;

        private long heldFirst;

        public Evaluator(SampleProgram program)
        {
            this.program = program;
            slots = [.. program.initialSlots];
            uniforms = program.prepare.NewUniforms();
            scratch = new double[program.prepare.ScratchBlocks * program.blockSize];
            prepared = new double[program.preparedSlots.Length * program.blockSize];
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
            int size = program.blockSize;
            int lane = (int)index & (size - 1);
            if (held != samples || heldFirst != index - lane)
            {
                held = samples;
                heldFirst = index - lane;
                fixed (
                    double* blocks = scratch,
                        kept = prepared,
                        constants = uniforms
                )
                {
                    program.prepare.Run(samples, heldFirst, size, blocks, kept, constants, default, null);
                }
            }

            int[] inputs = program.preparedSlots;
            int[] outputs = program.outputSlots;
            double[] values = slots;
            double[] drawn = prepared;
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
