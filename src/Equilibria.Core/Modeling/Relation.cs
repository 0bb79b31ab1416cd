namespace Equilibria;

/// <summary>
/// A constraint between two expressions, made by <c>&lt;=</c>, <c>&gt;=</c> or <see cref="Expr.EqualTo"/>.
/// </summary>
public readonly struct Relation
{
    internal Relation(Expr smaller, Expr larger, bool isEquality)
    {
        // A limit of infinity switches a constraint off.
        bool alwaysHolds =
            !isEquality && (double.IsNegativeInfinity(smaller.Value) || double.IsPositiveInfinity(larger.Value));
        Excess = alwaysHolds ? -1 : smaller - larger;
        IsEquality = isEquality;
    }

    /// <summary>The relation, with everything on its left side.</summary>
    public override string ToString() => $"{Excess} {(IsEquality ? "==" : "<=")} 0";

    /// <summary>What must be at most zero, or zero.</summary>
    internal Expr Excess { get; }

    internal bool IsEquality { get; }
}
