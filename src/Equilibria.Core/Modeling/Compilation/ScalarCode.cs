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
        fixed (Instruction* first = CollectionsMarshal.AsSpan(code))
        {
            var end = first + code.Count;
            for (var i = RunCommon(first, end, s, point); i < end; i = RunCommon(i + 1, end, s, point))
            {
                s[i->Target] = i->Op switch
                {
                    Op.Direction => direction[i->A],
                    Op.Width => widths[i->A],
                    _ => Arithmetic.Apply(i->Op, s[i->A], s[i->B]),
                };
            }
        }
    }

    /// <summary>
    /// Runs instructions until one needs a call, and returns that one. A loop without calls keeps its state in
    /// registers.
    /// </summary>
    private static unsafe Instruction* RunCommon(
        Instruction* i,
        Instruction* end,
        double* s,
        ReadOnlySpan<double> point
    )
    {
        for (; i < end; i++)
        {
            double value;
            switch (i->Op)
            {
                case Op.Variable:
                    value = point[i->A];
                    break;
                case Op.Add:
                    value = s[i->A] + s[i->B];
                    break;
                case Op.Subtract:
                    value = s[i->A] - s[i->B];
                    break;
                case Op.Multiply:
                    value = s[i->A] * s[i->B];
                    break;
                case Op.MultiplyAdd:
                    value = s[i->A] * s[i->B] + s[i->C];
                    break;
                case Op.Divide:
                    value = s[i->A] / s[i->B];
                    break;
                case Op.Max:
                    value = Math.Max(s[i->A], s[i->B]);
                    break;
                case Op.Min:
                    value = Math.Min(s[i->A], s[i->B]);
                    break;
                case Op.Step:
                    value = Arithmetic.Step(s[i->A], s[i->B]);
                    break;
                default:
                    return i;
            }

            s[i->Target] = value;
        }

        return end;
    }
}
