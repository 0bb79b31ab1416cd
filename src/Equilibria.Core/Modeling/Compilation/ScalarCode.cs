using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Gives each node that scalar code touches a place in one array, and records the constants among them.
/// </summary>
internal sealed class SlotMap(Graph graph)
{
    private readonly int[] slots = new int[graph.Count];
    private readonly List<double> initial = [0];

    public int this[int node]
    {
        get
        {
            if (slots[node] == 0 && node != Graph.Zero)
            {
                slots[node] = initial.Count;
                initial.Add(graph.IsConstant(node) ? graph.Value(node) : 0);
            }

            return slots[node];
        }
    }

    public int[] Of(ReadOnlySpan<int> nodes)
    {
        var places = new int[nodes.Length];
        for (int k = 0; k < nodes.Length; k++)
        {
            places[k] = this[nodes[k]];
        }

        return places;
    }

    /// <summary>The array as it must be before any code has run.</summary>
    public double[] Initial() => [.. initial];
}

/// <summary>Straight-line code on single numbers.</summary>
internal sealed class ScalarCode
{
    private readonly List<Instruction> code;

    public ScalarCode(Listing listing, SlotMap slots)
    {
        code = listing.Code;
        foreach (ref var i in CollectionsMarshal.AsSpan(code))
        {
            if (i.Arity > 0)
            {
                (i.A, i.B, i.C) = (slots[i.A], slots[i.B], slots[i.C]);
            }

            i.Target = slots[i.Target];
        }
    }

    public int Length => code.Count;

    /// <summary>Whether the code reads the point, and not only the direction.</summary>
    public bool Reads(Op leaf) => code.Exists(instruction => instruction.Op == leaf);

    public unsafe void Run(
        double[] slots,
        ReadOnlySpan<double> point,
        ReadOnlySpan<double> direction,
        ReadOnlySpan<double> widths
    )
    {
        fixed (double* s = slots)
        {
            foreach (ref var i in CollectionsMarshal.AsSpan(code))
            {
                s[i.Target] = i.Op switch
                {
                    Op.Variable => point[i.A],
                    Op.Direction => direction[i.A],
                    Op.Width => widths[i.A],
                    Op.Add => s[i.A] + s[i.B],
                    Op.Subtract => s[i.A] - s[i.B],
                    Op.Multiply => s[i.A] * s[i.B],
                    Op.MultiplyAdd => s[i.A] * s[i.B] + s[i.C],
                    Op.Divide => s[i.A] / s[i.B],
                    Op.Max => Math.Max(s[i.A], s[i.B]),
                    Op.Min => Math.Min(s[i.A], s[i.B]),
                    // Without branches: which side of a kink a sample falls on is what no processor can predict.
                    Op.Step => double.IsNaN(s[i.A] - s[i.B])
                        ? Arithmetic.Step(s[i.A], s[i.B])
                        : 0.5 * ((s[i.A] > s[i.B] ? 1 : 0) + (s[i.A] >= s[i.B] ? 1 : 0)),
                    _ => Arithmetic.Apply(i.Op, s[i.A], s[i.B]),
                };
            }
        }
    }
}
