using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary><content>Declares random quantities.</content></summary>
internal sealed partial class Elaborator
{
    private Distribution Law(Statement statement)
    {
        if (statement.Outcomes is { } outcomes)
        {
            return Discrete(statement, outcomes);
        }

        double[] parameters = Constants(statement, "a distribution's parameter");
        evaluator.Mark(statement);
        return laws.Make(statement.Kind, parameters);
    }

    private Distribution Discrete(Statement statement, List<Outcome> outcomes)
    {
        var values = new List<double>();
        var weights = new List<double>();
        foreach (var outcome in outcomes)
        {
            evaluator.Each(outcome.Clauses, 1, Limits.Entries, () =>
            {
                values.Add(evaluator.Constant(outcome.Value, "an outcome"));
                weights.Add(evaluator.Constant(outcome.Weight, "a weight"));
            });
        }

        evaluator.Mark(statement);
        return Distribution.Discrete(values, weights);
    }

    /// <summary>The mean takes the draw's indices, and the covariance takes them twice.</summary>
    private void DeclareCorrelated(Symbol symbol, Statement statement)
    {
        if (statement.Values is not [NameSyntax { IsBare: true } centre, NameSyntax { IsBare: true } covariance])
        {
            throw source.Error(
                statement.Kind.Start,
                "mvnormal takes the names of two params: the means and the covariances"
            );
        }

        var keys = KeysOf(statement);
        double[] mean = [.. keys.ConvertAll(key => ParameterAt(centre, key))];
        evaluator.Mark(statement);
        var draws = CorrelatedNormals.Add(model, mean, (i, j) => ParameterAt(covariance, [.. keys[i], .. keys[j]]));
        for (int k = 0; k < keys.Count; k++)
        {
            Add(
                symbol,
                statement,
                keys[k],
                new Entry { Value = model.NameDraw(Member.Key(statement.Name, keys[k]), draws[k]) }
            );
        }

        double ParameterAt(NameSyntax name, Member[] indices)
        {
            var parameter = symbols.Resolve(name);
            double value =
                parameter.Keyword == Keyword.Param
                    ? model.Parameters.Assume(evaluator.Force(symbols.EntryOf(name, parameter, indices), name))
                    : throw evaluator.Error(name, Invariant($"'{name.Name}' must be a param"));
            evaluator.Mark(statement);
            return value;
        }
    }
}
