using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>Straight-line code on single numbers.</summary>
internal sealed class ScalarCode
{
    private readonly List<Instruction> code;

    public ScalarCode(Listing listing, SlotMap slots)
    {
        code = listing.Code;
        foreach (ref var i in CollectionsMarshal.AsSpan(code))
        {
            if (i.Op.Arity() > 0)
            {
                i.A = slots[i.A];
                i.B = slots[i.B];
                i.C = slots[i.C];
            }

            i.Target = slots[i.Target];
        }
    }

    public int Length => code.Count;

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
                // The commonest operations are spelled out, to spare them a second dispatch.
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
                    Op.Step => Arithmetic.Step(s[i.A], s[i.B]),
                    _ => Arithmetic.Apply(i.Op, s[i.A], s[i.B]),
                };
            }
        }
    }
}
