namespace Equilibria.Modeling;

/// <summary>
/// What a node of the expression graph, or an instruction compiled from it, computes. Ordered by the number of
/// operands.
/// </summary>
internal enum Op : byte
{
    Constant,

    /// <summary>An entry of the point.</summary>
    Variable,

    /// <summary>An entry of the direction along which a derivative is taken.</summary>
    Direction,

    /// <summary>The width over which one kink is smoothed.</summary>
    Width,

    /// <summary>One independent random quantity.</summary>
    Draw,

    /// <summary>Column B of a scenario table, at the row that A drew.</summary>
    Cell,

    /// <summary>The expectation of A.</summary>
    Mean,
    Abs,
    Sqrt,
    Exp,
    Log,

    /// <summary>1/A, and NaN below zero: the slope of a logarithm must be undefined where the logarithm is.</summary>
    LogSlope,

    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Max,
    Min,

    /// <summary>1 if A &gt; B, 0 if A &lt; B, and ½ at the kink.</summary>
    Step,

    /// <summary>max(A, 0) smoothed over the width B. The next two are its first and second derivatives.</summary>
    SoftPlus,
    SoftStep,
    SoftPeak,

    /// <summary>B operands, listed from position A.</summary>
    Sum,

    /// <summary>Instructions only: A·B + C.</summary>
    MultiplyAdd,

    /// <summary>Instructions only: adds A·B over a block of samples to an output.</summary>
    Accumulate,
}

/// <summary>What a node's value depends on. That decides how often it is computed.</summary>
[Flags]
internal enum Needs : byte
{
    None = 0,
    Point = 1,
    Sample = 2,

    /// <summary>A mean that takes a pass over the samples at each point.</summary>
    Pass = 4,
}

/// <summary>The meaning of each operation on plain numbers.</summary>
internal static class Arithmetic
{
    public static double Apply(Op op, double a, double b) =>
        op switch
        {
            Op.Abs => Math.Abs(a),
            Op.Sqrt => Math.Sqrt(a),
            Op.Exp => Math.Exp(a),
            Op.Log => Math.Log(a),
            Op.LogSlope => a < 0 ? double.NaN : 1 / a,
            Op.Add => a + b,
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.Power => Math.Pow(a, b),
            Op.Max => Math.Max(a, b),
            Op.Min => Math.Min(a, b),
            Op.Step => Step(a, b),
            Op.SoftPlus => Math.Max(a, 0) + 2 * b * b / (Radius(a, b) + Math.Abs(a)),
            Op.SoftStep => SoftStep(a, b),
            Op.SoftPeak => 2 * (b / Radius(a, b)) * (b / Radius(a, b)) / Radius(a, b),
            _ => throw new ArgumentOutOfRangeException(nameof(op)),
        };

    public static double Step(double a, double b) =>
        a > b ? 1
        : a < b ? 0
        : a == b ? 0.5
        : double.NaN;

    /// <summary>√(d² + 4w²), kept above zero so that a width of zero gives the kink itself.</summary>
    public static double Radius(double d, double w) => Math.Sqrt(d * d + 4 * w * w + 1e-300);

    private static double SoftStep(double d, double w)
    {
        double r = Radius(d, w),
            tail = 2 * w * w / (r * (r + Math.Abs(d)));
        return d > 0 ? 1 - tail
            : d == 0 ? 0.5
            : tail;
    }
}
