using Equilibria.Modeling;
using Equilibria.Sets;
using static System.FormattableString;

namespace Equilibria.Problems;

/// <summary>States a feasible set as a model's constraints. <see cref="SetRecognizer"/> goes the other way.</summary>
internal static class SetConstraints
{
    /// <summary>A model with the set's variables and constraints, and no map.</summary>
    public static ModelData AsModel(FeasibleSet set)
    {
        var model = new ModelBuilder();
        var x = new Expr[set.Dimension];
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = model.AddVariable(Invariant($"x[{i + 1}]"), set.Lower[i], set.Upper[i], start: null, owner: null);
        }

        foreach (var (k, relation) in Of(set, x).Index())
        {
            model.AddConstraint(Invariant($"set[{k + 1}]"), relation, owner: null);
        }

        return model.Snapshot();
    }

    /// <summary>The constraints that cut the set out of its box.</summary>
    private static IEnumerable<Relation> Of(FeasibleSet set, Expr[] x) =>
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
