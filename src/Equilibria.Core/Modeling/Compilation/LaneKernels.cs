using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// <see cref="LaneOperations"/> over a block of samples. A block is a whole, even number of vectors, taken two at a
/// time.
/// </summary>
internal static unsafe class LaneKernels
{
    public static void Apply(Op op, Lane* target, Source a, Source b, int vectors)
    {
        switch (op)
        {
            case Op.Abs:
                Loop<LaneOperations.Abs>(target, a, b, vectors);
                break;
            case Op.Sqrt:
                Loop<LaneOperations.Sqrt>(target, a, b, vectors);
                break;
            case Op.Exp:
                Loop<LaneOperations.Exp>(target, a, b, vectors);
                break;
            case Op.Log:
                Loop<LaneOperations.Log>(target, a, b, vectors);
                break;
            case Op.LogDerivative:
                Loop<LaneOperations.LogDerivative>(target, a, b, vectors);
                break;
            case Op.Add:
                Loop<LaneOperations.Add>(target, a, b, vectors);
                break;
            case Op.Subtract:
                Loop<LaneOperations.Subtract>(target, a, b, vectors);
                break;
            case Op.Multiply:
                Loop<LaneOperations.Multiply>(target, a, b, vectors);
                break;
            case Op.Divide:
                Loop<LaneOperations.Divide>(target, a, b, vectors);
                break;
            case Op.Power:
                Loop<LaneOperations.Power>(target, a, b, vectors);
                break;
            case Op.Max:
                Loop<LaneOperations.Max>(target, a, b, vectors);
                break;
            case Op.Min:
                Loop<LaneOperations.Min>(target, a, b, vectors);
                break;
            case Op.Step:
                Loop<LaneOperations.Step>(target, a, b, vectors);
                break;
            case Op.Sin:
                Loop<LaneOperations.Sin>(target, a, b, vectors);
                break;
            case Op.Cos:
                Loop<LaneOperations.Cos>(target, a, b, vectors);
                break;
            case Op.NormCdf:
                Loop<LaneOperations.NormCdf>(target, a, b, vectors);
                break;
            case Op.Floor:
                Loop<LaneOperations.Floor>(target, a, b, vectors);
                break;
            case Op.Mod:
                Loop<LaneOperations.Mod>(target, a, b, vectors);
                break;
            case Op.Gate:
                Loop<LaneOperations.Gate>(target, a, b, vectors);
                break;
            case Op.SoftPlus:
                Loop<LaneOperations.SoftPlus>(target, a, b, vectors);
                break;
            case Op.SoftStep:
                Loop<LaneOperations.SoftStep>(target, a, b, vectors);
                break;
            case Op.SoftPeak:
                Loop<LaneOperations.SoftPeak>(target, a, b, vectors);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(op));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void MultiplyAdd(Lane* target, Source a, Source b, Source c, int vectors)
    {
        for (var end = target + vectors; target < end; target += 2, a = a.Skip(), b = b.Skip(), c = c.Skip())
        {
            target[0] = Kernels.MultiplyAdd(*a.Start, *b.Start, *c.Start);
            target[1] = Kernels.MultiplyAdd(a.Second, b.Second, c.Second);
        }
    }

    /// <summary>The sum of a·b, times the weights unless they are null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Accumulate(Source a, Source b, Lane* weights, int vectors)
    {
        Lane even = default;
        Lane odd = default;
        if (weights is null)
        {
            for (; vectors > 0; vectors -= 2, a = a.Skip(), b = b.Skip())
            {
                even = Kernels.MultiplyAdd(*a.Start, *b.Start, even);
                odd = Kernels.MultiplyAdd(a.Second, b.Second, odd);
            }
        }

        for (; vectors > 0; vectors -= 2, a = a.Skip(), b = b.Skip(), weights += 2)
        {
            even = Kernels.MultiplyAdd(*a.Start * *b.Start, weights[0], even);
            odd = Kernels.MultiplyAdd(a.Second * b.Second, weights[1], odd);
        }

        return Vector.Sum(even + odd);
    }

    private static void Loop<T>(Lane* target, Source a, Source b, int vectors)
        where T : struct, ILaneOperation
    {
        for (var end = target + vectors; target < end; target += 2, a = a.Skip(), b = b.Skip())
        {
            target[0] = T.Of(*a.Start, *b.Start);
            target[1] = T.Of(a.Second, b.Second);
        }
    }

    /// <summary>An operand: a block, or with a stride of zero bytes one vector that repeats.</summary>
    internal readonly struct Source(Lane* start, nint stride)
    {
        public readonly Lane* Start = start;
        private readonly nint stride = stride;

        public Lane Second => *(Lane*)((byte*)Start + stride);

        public Source Skip() => new((Lane*)((byte*)Start + 2 * stride), stride);
    }
}
