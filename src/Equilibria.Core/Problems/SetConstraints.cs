using Equilibria.Geometry;

namespace Equilibria.Problems;

/// <summary>States a feasible set as a model's constraints. <see cref="SetRecognizer"/> goes the other way.</summary>
internal static class SetConstraints
{
    /// <summary>The constraints that cut the set out of its box.</summary>
    public static IEnumerable<Relation> Of(FeasibleSet set, Expr[] x) =>
        set switch
        {
            BoxSet => [],
            BallSet ball => [SquaredDistance(x, ball.Centre) <= ball.Radius * ball.Radius],
            SimplexSet simplex => [Expr.Sum(x).EqualTo(simplex.Total)],
            SlicedBox sliced => Of(sliced.Row, x),
            PolyhedronSet polyhedron => polyhedron.Rows.SelectMany(row => Of(row, x)),
            ProductSet product => product.Parts.SelectMany(part =>
                Of(part.Set, Array.ConvertAll(part.Indices, i => x[i]))
            ),
            _ => throw new NotSupportedException($"A {set.Kind} is never put back into a model."),
        };

    private static Expr SquaredDistance(Expr[] x, double[] centre) =>
        Expr.Sum(x.Select((entry, i) => Expr.Pow(entry - centre[i], 2)));

    private static IEnumerable<Relation> Of(LinearRow row, Expr[] x)
    {
        var value = Expr.Sum(x.Select((entry, i) => row.Coefficients[i] * entry));
        if (row.IsEquality)
        {
            yield return value.EqualTo(row.Upper);
            yield break;
        }

        if (double.IsFinite(row.Upper))
        {
            yield return value <= row.Upper;
        }

        if (double.IsFinite(row.Lower))
        {
            yield return value >= row.Lower;
        }
    }
}
