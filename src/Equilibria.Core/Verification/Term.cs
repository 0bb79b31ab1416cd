using System.Runtime.CompilerServices;
using Equilibria.Modeling;

namespace Equilibria.Verification;

/// <summary>
/// A value with the size of its terms. The rules are those of running error analysis (Higham 2002, section 3.3):
/// sizes add in a sum, and a function f(a) has the size max(|f|, |f′|·size(a)).
/// </summary>
internal readonly record struct Term(double Value, TermSize Size)
{
    /// <summary>A result that is not zero stays at least this large, so that underflow shows in the size.</summary>
    public const double Smallest = 1e-280;

    /// <summary>
    /// Beside a pole the derivative describes only tiny changes, and would excuse any residual. So an operand's size
    /// counts up to this many times its distance from the pole: a tolerance of 1e-8 then moves it by a hundredth.
    /// </summary>
    private const double LargestCondition = 1e6;

    public static Term Given(double value) => new(value, TermSize.Of(value));

    /// <summary>The product with a number that is given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Term Scaled(double factor, in Term a)
    {
        double value = factor * a.Value;
        bool isPlain = Math.Abs(value) >= Smallest || (a.Value == 0 && factor != 0);
        return isPlain ? new(value, Math.Abs(factor) * a.Size) : Apply(Op.Multiply, Given(factor), a);
    }

    public static Term Apply(Op op, in Term a, in Term b) =>
        op switch
        {
            Op.Multiply => Product(a, b),
            Op.Divide => Product(a, Function(Op.Power, b, Given(-1))),
            Op.Abs => new(Math.Abs(a.Value), a.Size),
            Op.Max or Op.Min when a.Value == b.Value => new(a.Value, TermSize.Max(a.Size, b.Size)),
            Op.Max => a.Value > b.Value ? a : b,
            Op.Min => a.Value < b.Value ? a : b,
            Op.Gate => a.Value == 0 ? default : b,
            _ => Function(op, a, b),
        };

    /// <summary>
    /// Each factor's value times the other's size. A factor's part of multipliers is left out of its value.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Term Product(in Term a, in Term b)
    {
        double value = a.Value * b.Value;
        var size = TermSize.Max(a.Size.AtMost(Math.Abs(a.Value)) * b.Size, b.Size.AtMost(Math.Abs(b.Value)) * a.Size);
        bool underflows = Math.Abs(value) < Smallest && a.Value != 0 && b.Value != 0;
        return underflows ? new(Smallest, TermSize.Max(size, TermSize.Of(Smallest))) : new(value, size);
    }

    private static Term Function(Op op, in Term a, in Term b)
    {
        double value = Arithmetic.Apply(op, a.Value, b.Value);
        bool isNeverZero = op is Op.Exp or Op.NormCdf || (op == Op.Power && a.Value != 0);
        if (isNeverZero && Math.Abs(value) < Smallest)
        {
            return Given(Smallest);
        }

        bool hasPole = op is Op.Sqrt or Op.Log or Op.LogDerivative or Op.Power;
        var operand = a.Size.AtMost(LargestCondition * (hasPole ? Math.Abs(a.Value) : 1));
        var change =
            Math.Abs(Derivative(op, a.Value, b.Value, value)) * (op is Op.SoftPlus or Op.SoftStep ? a.Size : operand);
        if (op == Op.Power)
        {
            var ofExponent = Math.Abs(value * Math.Log(a.Value)) * b.Size.AtMost(LargestCondition);
            change = TermSize.Max(change, ofExponent);
        }

        return new(value, TermSize.Max(TermSize.Of(value), change));
    }

    /// <summary>By the first operand.</summary>
    private static double Derivative(Op op, double a, double b, double value) =>
        op switch
        {
            Op.Sqrt => 0.5 / value,
            Op.Exp => value,
            Op.Log => 1 / a,
            Op.LogDerivative => value / a,
            Op.Power => b * value / a,
            Op.Sin => Math.Cos(a),
            Op.Cos => Math.Sin(a),
            Op.NormCdf => Math.Exp(-a * a / 2) / Math.Sqrt(2 * Math.PI),
            Op.Mod => 1,
            Op.SoftPlus => Arithmetic.Apply(Op.SoftStep, a, b),
            Op.SoftStep => Arithmetic.Apply(Op.SoftPeak, a, b),
            _ => 0,
        };
}
