using System.Runtime.CompilerServices;

namespace Equilibria.Modeling;

/// <summary>
/// What a node of the expression graph, or an instruction compiled from it, computes.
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

    /// <summary>
    /// 1/A, and NaN below zero: the derivative of a logarithm must be undefined where the logarithm is.
    /// </summary>
    LogDerivative,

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

    // A checkpoint's fingerprint holds the numbers of the operations above, so new ones go here.
    Sin,
    Cos,
    NormCdf,
    Floor,

    /// <summary>A − B·floor(A/B).</summary>
    Mod,

    /// <summary>B where A is not 0, and else 0, even where B is undefined.</summary>
    Gate,

    /// <summary>A model's own mean of A. Unlike <see cref="Mean"/> it may be nested, and is never compiled.</summary>
    Expectation,

    /// <summary>The mean of the largest fraction B of A.</summary>
    Cvar,

    /// <summary>The least value that A stays at or below with the probability B.</summary>
    Quantile,

    /// <summary>An entry of the graph's <see cref="ParameterValues"/>. It is data, but is not folded.</summary>
    Parameter,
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

internal static class Ops
{
    /// <summary>
    /// How many of A, B and C are values, and not indices or unused. A sum lists its operands elsewhere.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Arity(this Op op) =>
        op switch
        {
            < Op.Cell or Op.Parameter => 0,
            < Op.Add or (>= Op.Sin and <= Op.Floor) or Op.Expectation => 1,
            Op.MultiplyAdd => 3,
            _ => 2,
        };

    /// <summary>Whether it sums up all scenarios in one number.</summary>
    public static bool IsStatistic(this Op op) => op is Op.Expectation or Op.Cvar or Op.Quantile;

    /// <summary>Whether a model may write the operation with any number of terms.</summary>
    public static bool TakesAnyNumber(this Op op) => op is Op.Sum or Op.Max or Op.Min;

    /// <summary>Whether it is one of those, or a product, which <c>prod</c> takes over any number of factors.</summary>
    public static bool CombinesTerms(this Op op) => op.TakesAnyNumber() || op == Op.Multiply;
}
