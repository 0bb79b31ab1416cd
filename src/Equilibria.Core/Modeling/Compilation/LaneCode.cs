using System.Numerics;
using System.Runtime.InteropServices;
using Equilibria.Sampling;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Straight-line code in which every value is a block of samples, run in SIMD lanes. A value lives in one of three
/// areas: scratch, whose places are reused as values die; prepared, which holds what depends on the sample alone; or
/// uniform, one vector that stands for every sample.
/// </summary>
internal sealed unsafe class LaneCode
{
    private const int Scratch = 0,
        Prepared = 1,
        Uniform = 2;

    private readonly Instruction[] code;
    private readonly double[][] columns;
    private readonly Distribution[] sources;

    /// <summary>
    /// <paramref name="prepared"/> lists the nodes of the prepared area, which this code may read or write.
    /// </summary>
    public LaneCode(ModelData model, Listing listing, ReadOnlySpan<int> prepared, SlotMap slots)
    {
        (code, columns, sources) = ([.. listing.Code], [.. model.Graph.Columns], model.Sources);
        Dictionary<int, int> places = [],
            lastUse = [];
        for (int k = 0; k < prepared.Length; k++)
        {
            places[prepared[k]] = k << 2 | Prepared;
        }

        for (int k = 0; k < code.Length; k++)
        {
            foreach (int operand in Operands(ref code[k]))
            {
                lastUse[operand] = k;
            }
        }

        List<int> free = [],
            uniforms = [];
        for (int k = 0; k < code.Length; k++)
        {
            foreach (ref int operand in Operands(ref code[k]))
            {
                int node = operand;
                if (!places.TryGetValue(node, out operand))
                {
                    places[node] = operand = uniforms.Count << 2 | Uniform;
                    uniforms.Add(slots[node]);
                }

                if ((operand & 3) == Scratch && lastUse.GetValueOrDefault(node, -1) == k && lastUse.Remove(node))
                {
                    free.Add(operand);
                }
            }

            if (code[k].Op == Op.Accumulate)
            {
                continue;
            }

            if (!places.TryGetValue(code[k].Target, out int target))
            {
                places[code[k].Target] = target = free.Count > 0 ? free[^1] : ScratchBlocks++ << 2;
                if (free.Count > 0)
                {
                    free.RemoveAt(free.Count - 1);
                }
            }

            code[k].Target = target;
        }

        UniformSlots = [.. uniforms];
    }

    public int Length => code.Length;

    public int ScratchBlocks { get; }

    /// <summary>The scalar slots from which the uniform area is filled.</summary>
    public int[] UniformSlots { get; }

    /// <summary>
    /// The number of samples in a block, so that this many blocks stay in cache, or at least in memory.
    /// </summary>
    public static int BlockSize(int blocks) =>
        blocks <= 1024 ? 128
        : blocks <= 65_536 ? 32
        : 16;

    public void Broadcast(double[] slots, double[] uniforms)
    {
        for (int k = 0; k < UniformSlots.Length; k++)
        {
            new Vector<double>(slots[UniformSlots[k]]).CopyTo(uniforms, k * Vector<double>.Count);
        }
    }

    public double[] NewUniforms() => new double[UniformSlots.Length * Vector<double>.Count];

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
        double* weights,
        double* sums
    )
    {
        double** areas = stackalloc double*[] { scratch, prepared, uniforms };
        int* lengths = stackalloc int[] { size, size, Vector<double>.Count };
        int vectors = size / Vector<double>.Count;
        foreach (ref var i in code.AsSpan())
        {
            if (i.Op == Op.Accumulate)
            {
                sums[i.Target] += LaneKernels.Accumulate(At(i.A), At(i.B), (Vector<double>*)weights, vectors);
                continue;
            }

            var target = At(i.Target).Start;
            if (i.Op == Op.Draw)
            {
                samples.Fill(i.A, sources[i.A], first, new Span<double>(target, size));
            }
            else if (i.Op == Op.Cell)
            {
                Gather(columns[i.B], (double*)At(i.A).Start, (double*)target, size);
            }
            else if (i.Op == Op.MultiplyAdd)
            {
                LaneKernels.MultiplyAdd(target, At(i.A), At(i.B), At(i.C), vectors);
            }
            else
            {
                LaneKernels.Apply(i.Op, target, At(i.A), At(i.Op < Op.Add ? i.A : i.B), vectors);
            }
        }

        LaneKernels.Source At(int place) =>
            new(
                (Vector<double>*)(areas[place & 3] + (nint)(place >> 2) * lengths[place & 3]),
                (place & Uniform) == 0 ? sizeof(Vector<double>) : 0
            );
    }

    private static Span<int> Operands(ref Instruction instruction) =>
        MemoryMarshal.CreateSpan(ref instruction.A, instruction.Arity);

    private static void Gather(double[] column, double* rows, double* target, int size)
    {
        for (int k = 0; k < size; k++)
        {
            target[k] = column[(int)rows[k]];
        }
    }
}
