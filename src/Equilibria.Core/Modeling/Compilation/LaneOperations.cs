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
    private static Lane Radius(Lane gap, Lane width) =>
        Vector.SquareRoot(gap * gap + 4 * width * width + new Lane(Arithmetic.Tiny));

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
    public readonly struct LogSlope : ILaneOperation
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

    public readonly struct SoftPlus : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width) =>
            Vector.MaxNative(gap, Lane.Zero) + 2 * width * width / (Radius(gap, width) + Vector.Abs(gap));
    }

    public readonly struct SoftStep : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width)
        {
            Lane radius = Radius(gap, width);
            Lane tail = 2 * width * width / (radius * (radius + Vector.Abs(gap)));
            var offTheKink = Vector.ConditionalSelect(Vector.GreaterThan(gap, Lane.Zero), Lane.One - tail, tail);
            return Vector.ConditionalSelect(Vector.Equals(gap, Lane.Zero), new Lane(0.5), offTheKink);
        }
    }

    public readonly struct SoftPeak : ILaneOperation
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Lane Of(Lane gap, Lane width)
        {
            Lane inverse = Lane.One / Radius(gap, width);
            Lane ratio = width * inverse;
            return 2 * ratio * ratio * inverse;
        }
    }
}
