using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>A result scenario by scenario: probability, draws, recourse, prices and payoffs.</summary>
internal static class ScenarioDetails
{
    /// <summary>How many fresh scenarios stand for laws that are sampled.</summary>
    public const int Fresh = 1000;

    public const string Probability = "probability";

    public static string Payoff(string player) => $"payoff of {player}";

    /// <summary>Equally likely scenarios that had no part in a solution.</summary>
    public static Scenarios FreshScenarios(ModelData model, List<int> sources, ulong key) =>
        Scenarios.Of(model, sources, SampleSet.Independent(key, Fresh));

    public static ScenarioTable Of(ScenarioModel model, ScenarioPoint point)
    {
        var variables = model.Stated.Variables;
        int[] shown =
        [
            .. Indices.Where(variables.Length, i => variables[i] is { IsRecourse: true, IsPrice: false }),
            .. Indices.Where(variables.Length, i => variables[i].IsPrice),
        ];
        var decisions = shown.Select(i => new Column(variables[i].Name, () =>
            WithoutRoundingNoise(Indices.Select(point.Scenarios.Count, row => point.At(model.StatedPlaces[i], row)))
        ));
        return Table(model, point.Scenarios, decisions, new(() => point.Evaluate(model.Integrands)));
    }

    /// <summary>The same when it is asked for. Until then it holds on to the point, and not to its solver.</summary>
    public static Func<ScenarioTable> Later(ScenarioModel model, ScenarioPoint point) => () => Of(model, point);

    /// <summary>
    /// For a first stage, with the recourse solved when it is asked for. Null if that cannot be done scenario by
    /// scenario.
    /// </summary>
    public static Func<ScenarioTable>? OnFreshScenarios(Run run, double[] first)
    {
        var (model, key, threads) = (run.Problem.TwoStage!, run.Key(Purpose.Outcomes), run.Options.ThreadCount);
        return model.Conditions.Elimination is null
            ? null
            : () =>
                Of(
                    model,
                    new RecourseSolutions(
                        model,
                        FreshScenarios(model.Model, model.Sources, key),
                        first,
                        new ComputePool(threads)
                    ).Point
                );
    }

    /// <summary>For a problem of one stage, at its variables.</summary>
    public static ScenarioTable Of(Problem problem, double[] x, ulong key)
    {
        var stated = problem.Model;
        lock (stated.Graph)
        {
            var model = new ScenarioModel(stated, problem.UsedSources);
            var scenarios = problem.IsSampled
                ? FreshScenarios(stated, model.Sources, key)
                : Scenarios.Of(stated, model.Sources, problem.Scenarios());
            var costs = new StatedProgram(stated, model.Sources, stated.Costs(), i => new(Source.Common, i));
            return Table(model, scenarios, [], new(() => costs.Evaluate(scenarios.Draws, scenarios.Weights, x, null)));
        }
    }

    /// <summary>What rounding has left of a zero, beside the column's other values, is given as zero.</summary>
    private static double[] WithoutRoundingNoise(double[] values)
    {
        const double Negligible = 1e-16;
        double least = Negligible * Kernels.MaxAbs(Array.FindAll(values, double.IsFinite));
        return Array.ConvertAll(values, value => Math.Abs(value) < least ? 0 : value);
    }

    private static ScenarioTable Table(
        ScenarioModel model,
        Scenarios scenarios,
        IEnumerable<Column> decisions,
        Lazy<LaneTable> costs
    )
    {
        var draws = new Lazy<LaneTable>(() => model.NamedDraws.Evaluate(scenarios.Draws, scenarios.Weights, [], null));
        Column[] columns =
        [
            new(Probability, () => scenarios.Weights.Column(0)),
            .. model.Draws.Select((draw, k) => new Column(draw.Name, () => draws.Value.Column(k))),
            .. decisions,
            .. model.Stated.Players.Select(
                (player, p) =>
                    new Column(Payoff(player.Name), () =>
                        Array.ConvertAll(costs.Value.Column(p), cost => player.Maximizes ? 0 - cost : cost)
                    )
            ),
        ];
        return new("the result's scenarios", Array.ConvertAll(columns, column => column.Name), scenarios.Count, k =>
            columns[k].Values()
        );
    }

    private sealed record Column(string Name, Func<double[]> Values);
}
