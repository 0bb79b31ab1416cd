using System.Numerics;
using System.Runtime.CompilerServices;
using Equilibria.Sampling;

namespace Equilibria.Modeling.Compilation;

/// <summary>Straight-line code in which every value is a block of samples, run in SIMD lanes.</summary>
internal sealed unsafe class LaneCode
{
    private readonly Instruction[] code;
    private readonly double[][] columns;
    private readonly Distribution[] sources;
    private readonly int[] uniformSlots;

    /// <summary>
    /// <paramref name="prepared"/> lists the nodes of the prepared area, which this code may read or write.
    /// </summary>
    public LaneCode(ModelData model, Listing listing, ReadOnlySpan<int> prepared, SlotMap slots)
    {
        code = [.. listing.Code];
        columns = [.. model.Graph.Columns];
        sources = model.Sources;
        var layout = new LaneLayout(code, prepared, slots);
        ScratchBlocks = layout.ScratchBlocks;
        uniformSlots = [.. layout.UniformSlots];
    }

    public int Length => code.Length;

    public int ScratchBlocks { get; }

    /// <summary>The code that fills the prepared area with some nodes that depend on the sample alone.</summary>
    public static LaneCode Preparing(ModelData model, int[] prepared, SlotMap slots) =>
        new(model, new Listing(model.Graph, prepared, node => !model.Graph.IsGiven(node)), prepared, slots);

    /// <summary>
    /// The number of samples in a block, so that this many blocks stay within 1 MB of cache, or else 16 MB, or at least
    /// in memory.
    /// </summary>
    public static int BlockSize(int blocks) =>
        blocks switch
        {
            <= 1024 => 128,
            <= 65_536 => 32,
            _ => 16,
        };

    public double[] NewUniforms() => new double[uniformSlots.Length * Vector<double>.Count];

    /// <summary>Fills the uniform area from scalar slots.</summary>
    public void Broadcast(double[] slots, double[] uniforms)
    {
        for (int k = 0; k < uniformSlots.Length; k++)
        {
            new Vector<double>(slots[uniformSlots[k]]).CopyTo(uniforms, k * Vector<double>.Count);
        }
    }

    /// <summary>
    /// Runs the code on the samples first..first + size. Outputs are added to <paramref name="sums"/>, with the weights
    /// if there are any.
    /// </summary>
    public void Run(
        SampleSet samples,
        long first,
        int size,
        double* scratch,
        double* prepared,
        double* uniforms,
        Weights weights,
        double* sums
    )
    {
        double** starts = stackalloc double*[] { scratch, prepared, uniforms };
        int* lengths = stackalloc int[] { size, size, Vector<double>.Count };
        int vectors = size / Vector<double>.Count;
        foreach (ref var i in code.AsSpan())
        {
            if (i.Op == Op.Accumulate)
            {
                double* own = weights.RowOfOutput is null
                    ? weights.Rows
                    : weights.Rows + weights.RowOfOutput[i.Target] * size;
                sums[i.Target] += LaneKernels.Accumulate(At(i.A), At(i.B), (Vector<double>*)own, vectors);
                continue;
            }

            var target = At(i.Target).Start;
            switch (i.Op)
            {
                case Op.MultiplyAdd:
                    LaneKernels.MultiplyAdd(target, At(i.A), At(i.B), At(i.C), vectors);
                    break;
                case Op.Draw:
                    samples.Fill(i.A, sources[i.A], first, new Span<double>(target, size));
                    break;
                case Op.Cell:
                    Gather(columns[i.B], (double*)At(i.A).Start, (double*)target, size);
                    break;
                default:
                    LaneKernels.Apply(i.Op, target, At(i.A), At(i.Op.Arity() == 1 ? i.A : i.B), vectors);
                    break;
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        LaneKernels.Source At(int place)
        {
            var area = LaneLayout.AreaOf(place);
            double* start = starts[(int)area] + (nint)LaneLayout.IndexOf(place) * lengths[(int)area];
            return new((Vector<double>*)start, stride: area == Area.Uniform ? 0 : sizeof(Vector<double>));
        }
    }

    private static void Gather(double[] column, double* rows, double* target, int size)
    {
        for (int k = 0; k < size; k++)
        {
            target[k] = column[(int)rows[k]];
        }
    }

    /// <summary>
    /// Blocks of weights, and which each output takes. Without that list all take the first, if there is one.
    /// </summary>
    internal readonly struct Weights(double* rows, int[]? rowOfOutput)
    {
        public readonly double* Rows = rows;
        public readonly int[]? RowOfOutput = rowOfOutput;
    }
}
