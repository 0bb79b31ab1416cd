using System.Runtime.CompilerServices;
using Equilibria.Numerics;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Each operation of <see cref="Arithmetic"/> over a block of samples. A block is a whole, even number of vectors.
/// </summary>
internal static unsafe class LaneKernels
{
    private interface IOperation
    {
        static abstract Lane Of(Lane a, Lane b);
    }

    public static void Apply(Op op, Lane* target, Source a, Source b, int vectors)
    {
        switch (op)
        {
            case Op.Abs:
                Loop<Abs>(target, a, b, vectors);
                break;
            case Op.Sqrt:
                Loop<Sqrt>(target, a, b, vectors);
                break;
            case Op.Exp:
                Loop<Exp>(target, a, b, vectors);
                break;
            case Op.Log:
                Loop<Log>(target, a, b, vectors);
                break;
            case Op.LogSlope:
                Loop<LogSlope>(target, a, b, vectors);
                break;
            case Op.Add:
                Loop<Add>(target, a, b, vectors);
                break;
            case Op.Subtract:
                Loop<Subtract>(target, a, b, vectors);
                break;
            case Op.Multiply:
                Loop<Multiply>(target, a, b, vectors);
                break;
            case Op.Divide:
                Loop<Divide>(target, a, b, vectors);
                break;
            case Op.Power:
                Loop<Power>(target, a, b, vectors);
                break;
            case Op.Max:
                Loop<Max>(target, a, b, vectors);
                break;
            case Op.Min:
                Loop<Min>(target, a, b, vectors);
                break;
            case Op.Step:
                Loop<Step>(target, a, b, vectors);
                break;
            case Op.SoftPlus:
                Loop<SoftPlus>(target, a, b, vectors);
                break;
            case Op.SoftStep:
                Loop<SoftStep>(target, a, b, vectors);
                break;
            case Op.SoftPeak:
                Loop<SoftPeak>(target, a, b, vectors);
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
        Lane even = default,
            odd = default;
        if (weights is null)
        {
            for (; vectors > 0; vectors -= 2, a = a.Skip(), b = b.Skip())
            {
                (even, odd) = (
                    Kernels.MultiplyAdd(*a.Start, *b.Start, even),
                    Kernels.MultiplyAdd(a.Second, b.Second, odd)
                );
            }
        }

        for (; vectors > 0; vectors -= 2, a = a.Skip(), b = b.Skip(), weights += 2)
        {
            (even, odd) = (
                Kernels.MultiplyAdd(*a.Start * *b.Start, weights[0], even),
                Kernels.MultiplyAdd(a.Second * b.Second, weights[1], odd)
            );
        }

        return Vector.Sum(even + odd);
    }

    private static void Loop<T>(Lane* target, Source a, Source b, int vectors)
        where T : struct, IOperation
    {
        for (var end = target + vectors; target < end; target += 2, a = a.Skip(), b = b.Skip())
        {
            target[0] = T.Of(*a.Start, *b.Start);
            target[1] = T.Of(a.Second, b.Second);
        }
    }

    private static Lane Radius(Lane d, Lane w) => Vector.SquareRoot(d * d + 4 * w * w + new Lane(1e-300));

    /// <summary>An operand: a block, or with a stride of zero bytes one vector that repeats.</summary>
    internal readonly struct Source(Lane* start, nint stride)
    {
        public readonly Lane* Start = start;
        private readonly nint stride = stride;

        public Lane Second => *(Lane*)((byte*)Start + stride);

        public Source Skip() => new((Lane*)((byte*)Start + 2 * stride), stride);
    }

    private readonly struct Abs : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Abs(a);
    }

    private readonly struct Sqrt : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.SquareRoot(a);
    }

    private readonly struct Exp : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Exp(a);
    }

    private readonly struct Log : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Log(a);
    }

    // Below, a mask of all ones, or-ed into a number, makes it NaN.
    private readonly struct LogSlope : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Lane.One / a | Vector.LessThan<double>(a, Lane.Zero);
    }

    private readonly struct Add : IOperation
    {
        public static Lane Of(Lane a, Lane b) => a + b;
    }

    private readonly struct Subtract : IOperation
    {
        public static Lane Of(Lane a, Lane b) => a - b;
    }

    private readonly struct Multiply : IOperation
    {
        public static Lane Of(Lane a, Lane b) => a * b;
    }

    private readonly struct Divide : IOperation
    {
        public static Lane Of(Lane a, Lane b) => a / b;
    }

    private readonly struct Power : IOperation
    {
        public static Lane Of(Lane a, Lane b)
        {
            if (Vector.GreaterThanAll(a, Lane.Zero))
            {
                return Vector.Exp(b * Vector.Log(a));
            }

            for (int k = 0; k < Lane.Count; k++)
            {
                a = Vector.WithElement(a, k, Math.Pow(a[k], b[k]));
            }

            return a;
        }
    }

    private readonly struct Max : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.MaxNative(a, b) | Vector.IsNaN(a);
    }

    private readonly struct Min : IOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.MinNative(a, b) | Vector.IsNaN(a);
    }

    private readonly struct Step : IOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane a, Lane b)
        {
            Lane half = new(0.5),
                above = Vector.GreaterThanOrEqual<double>(a, b),
                below = Vector.LessThanOrEqual<double>(a, b);
            return (above & half) + Vector.AndNot(half, below) | ~(above | below);
        }
    }

    private readonly struct SoftPlus : IOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane a, Lane b) =>
            Vector.MaxNative(a, Lane.Zero) + 2 * b * b / (Radius(a, b) + Vector.Abs(a));
    }

    private readonly struct SoftStep : IOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane a, Lane b)
        {
            Lane r = Radius(a, b),
                tail = 2 * b * b / (r * (r + Vector.Abs(a)));
            return Vector.ConditionalSelect(
                Vector.Equals(a, Lane.Zero),
                new Lane(0.5),
                Vector.ConditionalSelect(Vector.GreaterThan(a, Lane.Zero), Lane.One - tail, tail)
            );
        }
    }

    private readonly struct SoftPeak : IOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane a, Lane b)
        {
            Lane inverse = Lane.One / Radius(a, b),
                ratio = b * inverse;
            return 2 * ratio * ratio * inverse;
        }
    }
}
