using Equilibria.Kkt.TwoStage;
using Equilibria.Problems.Tails;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Finds the means over the scenarios whose variance looks infinite, by the two tests that serve one stage: a
/// <see cref="TailProfile"/> along each direction that has a tail, and the <see cref="TailIndex"/> of a sample. The means are
/// those of the figures, and then those of the first stage's rows.
/// </summary>
internal static class RecourseTails
{
    /// <param name="model">The model.</param>
    /// <param name="samples">The source of its samples, which knows the tails.</param>
    /// <param name="solution">The solution on a sample.</param>
    /// <param name="pool">The threads.</param>
    public static int[] Heavy(ScenarioModel model, ScenarioSampler samples, ScenarioPoint solution, ComputePool pool)
    {
        double[] weights = solution.Scenarios.Weights.Column(0);
        bool hasContinuousLaw = model.Sources.Exists(source => model.Model.Sources[source].Atoms is null);
        bool[] isHeavy =
        [
            .. Integrands(model, solution).Select(values => hasContinuousLaw && TailIndex.IsHeavy(values, weights)),
        ];
        foreach (var line in samples.AlongTails(Indices.Select(TailProfile.Points, TailProfile.Score)))
        {
            var responses = new RecourseSolutions(model, line, solution.First, pool);
            foreach (var (k, values) in Integrands(model, responses.Point).Index())
            {
                isHeavy[k] |= IsEndless(values);
            }
        }

        return Indices.Where(isHeavy.Length, k => isHeavy[k]);
    }

    /// <summary>For each mean, its value in each scenario. A figure of the first stage has none.</summary>
    private static IEnumerable<double[]> Integrands(ScenarioModel model, ScenarioPoint point)
    {
        var conditions = model.Conditions;
        var outcomes = point.Evaluate(model.Integrands);
        var data = conditions.Data.Evaluate(point.Scenarios.Draws, point.Scenarios.Weights, [], null);
        var rows = conditions.Values.Evaluate(point.First, point.Recourse, data);
        return model
            .StatedPlaces.Select(place => place < conditions.Recourse ? point.Recourse.Column(place) : [])
            .Concat(Enumerable.Range(0, outcomes.Columns).Select(outcomes.Column))
            .Concat(Enumerable.Range(conditions.Recourse, point.First.Length).Select(rows.Column));
    }

    private static bool IsEndless(double[] values)
    {
        var profile = new TailProfile();
        for (int point = 0; point < values.Length; point++)
        {
            double score = TailProfile.Score(point);
            profile.Add(score, Math.Exp(-score * score / 2), values[point] - values[0]);
        }

        return profile.IsDivergent;
    }
}
