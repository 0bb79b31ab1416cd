using Equilibria.Modeling;

namespace Equilibria;

/// <summary>
/// Something that holds or not in each scenario, for <see cref="Expr.If"/> and
/// <see cref="Expr.Probability(Condition)"/>. Only in a probability may it depend on decisions, since a jump has no
/// derivative.
/// </summary>
public readonly struct Condition
{
    private Condition(Expr indicator) => Indicator = indicator;

    /// <summary>1 where it holds, and 0 where it does not.</summary>
    internal Expr Indicator { get; }

    /// <summary>A condition that is known already.</summary>
    public static implicit operator Condition(bool holds) => new(holds ? 1 : 0);

    /// <summary>Its opposite.</summary>
    public static Condition operator !(Condition operand) => new(1 - operand.Indicator);

    /// <summary>Both.</summary>
    public static Condition operator &(Condition left, Condition right) =>
        new(Expr.Apply(Op.Gate, left.Indicator, right.Indicator));

    /// <summary>Either.</summary>
    public static Condition operator |(Condition left, Condition right) => !(!left & !right);

    /// <summary>Whether two expressions are equal, as a discrete draw and one of its values may be.</summary>
    public static Condition Equal(Expr left, Expr right) => !(left > right) & !(left < right);

    internal static Condition Greater(Expr left, Expr right) =>
        new(Expr.ApplyUnchecked(Op.Floor, Expr.Apply(Op.Step, left, right), 0));
}
