using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Modeling.Compilation;

internal interface ILaneOperation
{
    static abstract Lane Of(Lane a, Lane b);
}

/// <summary>
/// Each operation of <see cref="Arithmetic"/> on one vector. They are structs, so that a loop over one is compiled with
/// it inlined.
/// </summary>
internal static class LaneOperations
{
    private static Lane InBand(Lane gap, Lane width) =>
        Vector.Clamp(gap / (width + new Lane(Arithmetic.Tiny)), -Lane.One, Lane.One);

    public readonly struct Abs : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Abs(a);
    }

    public readonly struct Sqrt : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.SquareRoot(a);
    }

    public readonly struct Exp : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Exp(a);
    }

    public readonly struct Log : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Log(a);
    }

    // Below, a mask of all ones, or-ed into a number, makes it NaN.
    public readonly struct LogDerivative : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Lane.One / a | Vector.LessThan<double>(a, Lane.Zero);
    }

    public readonly struct Add : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => a + b;
    }

    public readonly struct Subtract : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => a - b;
    }

    public readonly struct Multiply : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => a * b;
    }

    public readonly struct Divide : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => a / b;
    }

    public readonly struct Power : ILaneOperation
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

    public readonly struct Max : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.MaxNative(a, b) | Vector.IsNaN(a);
    }

    public readonly struct Min : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.MinNative(a, b) | Vector.IsNaN(a);
    }

    public readonly struct Step : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane a, Lane b)
        {
            Lane half = new(0.5);
            Lane above = Vector.GreaterThanOrEqual<double>(a, b);
            Lane below = Vector.LessThanOrEqual<double>(a, b);
            return (above & half) + Vector.AndNot(half, below) | ~(above | below);
        }
    }

    public readonly struct Sin : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Sin(a);
    }

    public readonly struct Cos : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Cos(a);
    }

    public readonly struct Floor : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.Floor(a);
    }

    public readonly struct Mod : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => a - b * Vector.Floor(a / b);
    }

    public readonly struct Gate : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b) => Vector.AndNot(b, Vector.Equals<double>(a, Lane.Zero));
    }

    public readonly struct NormCdf : ILaneOperation
    {
        public static Lane Of(Lane a, Lane b)
        {
            for (int k = 0; k < Lane.Count; k++)
            {
                a = Vector.WithElement(a, k, Arithmetic.Apply(Op.NormCdf, a[k], 0));
            }

            return a;
        }
    }

    public readonly struct SoftPlus : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width)
        {
            Lane depth = Lane.One - Vector.Abs(InBand(gap, width));
            return Vector.MaxNative(gap, Lane.Zero) + width * depth * depth * depth * (new Lane(4) - depth) / 16;
        }
    }

    public readonly struct SoftStep : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width)
        {
            Lane u = InBand(gap, width);
            return new Lane(0.5) + u * (new Lane(0.75) - 0.25 * u * u);
        }
    }

    public readonly struct SoftPeak : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width)
        {
            Lane u = InBand(gap, width);
            return 0.75 * (Lane.One - u * u) / (width + new Lane(Arithmetic.Tiny));
        }
    }
}
