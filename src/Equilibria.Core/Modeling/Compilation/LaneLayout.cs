using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>Where a value of <see cref="LaneCode"/> lives.</summary>
internal enum Area
{
    /// <summary>Blocks that are reused as values die.</summary>
    Scratch,

    /// <summary>Blocks that hold what depends on the sample alone.</summary>
    Prepared,

    /// <summary>Single vectors, each of which stands for every sample.</summary>
    Uniform,
}

/// <summary>
/// Gives each value of some instructions a place: an index within an <see cref="Area"/>, packed into one number.
/// </summary>
internal sealed class LaneLayout
{
    private const int AreaBits = 2;

    private readonly Dictionary<int, int> places = [];
    private readonly Dictionary<int, int> lastUse = [];
    private readonly List<int> freeScratch = [];
    private readonly SlotMap slots;

    /// <summary>Replaces the nodes in the code with their places.</summary>
    public LaneLayout(Instruction[] code, ReadOnlySpan<int> prepared, SlotMap slots)
    {
        this.slots = slots;
        for (int k = 0; k < prepared.Length; k++)
        {
            places[prepared[k]] = Place(Area.Prepared, k);
        }

        for (int k = 0; k < code.Length; k++)
        {
            foreach (int operand in Operands(ref code[k]))
            {
                lastUse[operand] = k;
            }
        }

        for (int k = 0; k < code.Length; k++)
        {
            foreach (ref int operand in Operands(ref code[k]))
            {
                operand = Read(operand, k);
            }

            if (code[k].Op != Op.Accumulate)
            {
                code[k].Target = Write(code[k].Target);
            }
        }
    }

    public int ScratchBlocks { get; private set; }

    /// <summary>The scalar slots from which the uniform area is filled.</summary>
    public List<int> UniformSlots { get; } = [];

    public static Area AreaOf(int place) => (Area)(place & ((1 << AreaBits) - 1));

    public static int IndexOf(int place) => place >> AreaBits;

    private static int Place(Area area, int index) => index << AreaBits | (int)area;

    private static Span<int> Operands(ref Instruction instruction) =>
        MemoryMarshal.CreateSpan(ref instruction.A, instruction.Op.Arity());

    /// <summary>
    /// A node that the code has not computed comes from an earlier phase, and is the same for every sample.
    /// </summary>
    private int Read(int node, int instruction)
    {
        if (!places.TryGetValue(node, out int place))
        {
            place = Place(Area.Uniform, UniformSlots.Count);
            places[node] = place;
            UniformSlots.Add(slots[node]);
        }

        if (AreaOf(place) == Area.Scratch && lastUse.GetValueOrDefault(node, -1) == instruction)
        {
            lastUse.Remove(node);
            freeScratch.Add(place);
        }

        return place;
    }

    private int Write(int node)
    {
        if (places.TryGetValue(node, out int place))
        {
            return place;
        }

        if (freeScratch.Count == 0)
        {
            freeScratch.Add(Place(Area.Scratch, ScratchBlocks++));
        }

        place = freeScratch[^1];
        freeScratch.RemoveAt(freeScratch.Count - 1);
        places[node] = place;
        return place;
    }
}
