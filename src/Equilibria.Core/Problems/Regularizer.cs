using Equilibria.LinearAlgebra;
using Equilibria.Sets;

namespace Equilibria;

/// <summary>
/// The simple part g of a composite problem f + g, which proximal methods handle exactly. The indicator of the feasible
/// set is always part of g.
/// </summary>
public sealed class Regularizer
{
    private readonly double absolute;
    private readonly double norm;
    private readonly double square;

    private Regularizer(double absolute, double norm, double square)
    {
        bool areValid = absolute >= 0 && norm >= 0 && square >= 0 && double.IsFinite(absolute + norm + square);
        if (!areValid)
        {
            throw new InputException("a regularizer's weights must be finite and not negative");
        }

        this.absolute = absolute;
        this.norm = norm;
        this.square = square;
    }

    /// <summary>weight·‖x‖₁.</summary>
    public static Regularizer L1(double weight) => new(weight, 0, 0);

    /// <summary>weight·‖x‖₂, not squared.</summary>
    public static Regularizer L2(double weight) => new(0, weight, 0);

    /// <summary>l1·‖x‖₁ + l2/2·‖x‖₂².</summary>
    public static Regularizer ElasticNet(double l1, double l2) => new(l1, 0, l2);

    internal double StrongConvexity => square;

    internal Expr Of(Expr[] x)
    {
        var squares = Expr.Sum(x.Select(entry => entry * entry));
        return absolute * Expr.Sum(x.Select(Expr.Abs)) + norm * Expr.Sqrt(squares) + square / 2 * squares;
    }

    /// <summary>Whether <see cref="Shrink"/> and then a projection give the proximal map over the set.</summary>
    internal bool SplitsOver(FeasibleSet set) =>
        set switch
        {
            BoxSet box => norm == 0 || box.IsWholeSpace,
            _ => absolute == 0 && norm == 0,
        };

    /// <summary>argmin ½‖· − x‖² + step·g, in place.</summary>
    internal void Shrink(double step, Span<double> x)
    {
        if (absolute > 0)
        {
            foreach (ref double entry in x)
            {
                entry = Math.CopySign(Math.Max(Math.Abs(entry) - step * absolute, 0), entry);
            }
        }

        double keptOfNorm = norm > 0 ? Math.Max(0, 1 - step * norm / Kernels.Norm(x)) : 1;
        Kernels.Scale(keptOfNorm / (1 + step * square), x);
    }
}
