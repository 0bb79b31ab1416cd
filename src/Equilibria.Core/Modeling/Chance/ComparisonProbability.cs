using Equilibria.Modeling.Analysis;
using Equilibria.Sampling;

namespace Equilibria.Modeling.Chance;

/// <summary>
/// The probability that a gap g(x, ξ) is positive, given the draws that are not integrated out, as a smooth function of
/// the decisions. Where g is affine in a draw whose distribution function is known, that function gives it exactly
/// (conditional Monte Carlo). Otherwise a normal kernel smooths the jump, more narrowly as samples grow.
/// </summary>
internal sealed class ComparisonProbability(ModelData model, List<Distribution> sources)
{
    /// <summary>
    /// The corners at the ends of a law's support are rounded over this fraction of its scale, which moves a
    /// probability by less than a fifth of that.
    /// </summary>
    private const double CornerWidth = 1e-4;

    private readonly Graph graph = model.Graph;
    private Expr? bandwidth;

    /// <summary>The probability that the gap is positive.</summary>
    /// <param name="gap">The node g.</param>
    ///
    /// <param name="own">The sources that no other comparison in the same probability holds.</param>
    public Expr Of(int gap, List<int> own) =>
        OverNormals(gap, own)
        ?? own.Select(source => OverOne(gap, source)).FirstOrDefault(exact => exact is not null)
        ?? ByKernel(new(graph, gap));

    private static Expr PositivePart(Expr value, double scale) => Expr.Apply(Op.SoftPlus, value, CornerWidth * scale);

    /// <summary>Null for a law whose distribution function is not among the graph's operations.</summary>
    private static Expr? Cdf(Distribution law, Expr at) =>
        (law.Family, law.Parameters) switch
        {
            (LawFamily.Uniform, [var low, var high]) when high > low => (
                PositivePart(at - low, high - low) - PositivePart(at - high, high - low)
            ) / (high - low),
            (LawFamily.LogNormal, [var mu, > 0 and var sigma]) => Expr.NormCdf(
                (Expr.Log(PositivePart(at, Math.Exp(mu - 3 * sigma)) + Math.Sqrt(Arithmetic.Tiny)) - mu) / sigma
            ),
            (LawFamily.Weibull, [var shape, var scale]) => 1
                - Expr.Exp(-Expr.Pow(PositivePart(at, scale) / scale + Math.Sqrt(Arithmetic.Tiny), shape)),
            _ => null,
        };

    private Expr? OverNormals(int gap, List<int> own)
    {
        if (AffineInDraws.OfNormals(model, gap, own) is not { } form)
        {
            return null;
        }

        var variance = new Expr(graph, form.Variance(model));
        return variance is { IsConstant: true, Value: 0 }
            ? null
            : Expr.NormCdf(new Expr(graph, form.Offset) / Expr.Sqrt(variance + Arithmetic.Tiny));
    }

    /// <summary>
    /// a·ξ + b is positive where ξ lies above −b/a, or below it if a is negative. So a must have one sign.
    /// </summary>
    private Expr? OverOne(int gap, int source)
    {
        if (AffineInDraws.Of(graph, gap, new() { [source] = 0 }) is not { Slopes.Count: 1 } form)
        {
            return null;
        }

        int slope = form.Slopes[source];
        int sign = new Ranges(model, graph.Cone([slope]))[slope].Sign;
        if (
            sign == 0
            || slope == Graph.Zero
            || Cdf(model.Sources[source], -new Expr(graph, form.Offset) / new Expr(graph, slope)) is not { } below
        )
        {
            return null;
        }

        return sign > 0 ? 1 - below : below;
    }

    private Expr ByKernel(Expr gap)
    {
        if (bandwidth is null)
        {
            sources.Add(Distribution.Bandwidth);
            bandwidth = new Expr(graph, graph.Leaf(Op.Draw, sources.Count - 1));
        }

        return Expr.NormCdf(gap / (bandwidth.Value * Expr.Sqrt(Expr.Variance(gap) + Arithmetic.Tiny)));
    }
}
