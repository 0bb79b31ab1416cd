using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Scenarios in messages.</summary>
internal static class ScenarioNames
{
    private const int MostDraws = 8;

    /// <summary>What a scenario adds to the name of a variable or a constraint.</summary>
    public static string Label(int scenario) => Invariant($" (scenario {scenario + 1})");

    /// <summary>"load = 20, wind = 0.3".</summary>
    public static string Draws(ScenarioModel model, Scenarios scenarios, int scenario)
    {
        var one = scenarios.Pick([scenario], [1]);
        double[] values = model.NamedDraws.Evaluate(one.Draws, one.Weights, [], null).Row(0);
        var shown = model.Draws.Take(MostDraws).Select((draw, k) => Invariant($"{draw.Name} = {values[k]:G6}"));
        return string.Join(", ", shown) + (values.Length > MostDraws ? ", …" : "");
    }

    /// <summary>
    /// The mistake behind a value that is not finite, in a table with a row for each scenario of a point.
    /// </summary>
    public static InputException NotFinite(Problem problem, ScenarioPoint point, LaneTable values)
    {
        var model = problem.TwoStage!;
        int scenario = Indices.Where(values.Rows, row => !Kernels.AllFinite(values.Row(row))) is [int first, ..]
            ? first
            : 0;
        double[] x = Indices.Select(problem.Dimension, i => point.At(model.StatedPlaces[i], scenario));
        double[] draws = point.Scenarios.Draws.Row(scenario);
        var sample = SampleSet.Chosen(1, (source, _, _, block) => block.Fill(draws[model.Sources.IndexOf(source)]));
        string example = model.Draws.Length == 0 ? "" : $", such as {Draws(model, point.Scenarios, scenario)}";
        return Diagnosis.NotFinite(problem, x, sample, 0, example);
    }
}
