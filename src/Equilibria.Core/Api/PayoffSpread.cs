using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;

namespace Equilibria.Api;

/// <summary>
/// How a player's objective varies from one draw to the next at the solution: its 5th, 25th, 50th, 75th and 95th
/// percentiles.
/// </summary>
internal sealed record PayoffSpread(string Player, double[] Percentiles)
{
    private const int FewestDraws = 100;
    private const int MostDraws = 4000;

    /// <summary>The instructions that all draws together may take.</summary>
    private const double Work = 1e9;

    private static readonly double[] Levels = [0.05, 0.25, 0.5, 0.75, 0.95];

    /// <summary>For the players with the given indices; none if nothing is random.</summary>
    public static List<PayoffSpread> Of(Problem problem, SolveResult result, IReadOnlyList<int> indices)
    {
        if (!problem.IsRandom || indices.Count == 0)
        {
            return [];
        }

        PlayerData[] players = [.. indices.Select(p => problem.Model.Players[p])];
        return [.. players.Zip(DrawObjectives(problem.Model, players, result), Summarize)];
    }

    private static double[][] DrawObjectives(ModelData model, PlayerData[] players, SolveResult result)
    {
        SampleProgram program;
        lock (model.Graph)
        {
            program = new SampleProgram(model, Array.ConvertAll(players, player => player.Cost));
        }

        var evaluator = new SampleProgram.Evaluator(program);
        var samples = SampleSet.Independent(new RandomSequence(result.Seed).Key, MostDraws);
        int draws = (int)Math.Clamp(Work / program.Cost, FewestDraws, MostDraws);
        double[] x = Array.ConvertAll(model.Variables, variable =>
            (variable.IsPrice ? result.Prices : result.Variables)[variable.Name].Value
        );
        double[] costs = new double[players.Length];
        double[][] objectives = Array.ConvertAll(players, _ => new double[draws]);
        for (int draw = 0; draw < draws; draw++)
        {
            evaluator.Evaluate(samples, draw, x, [], costs);
            for (int p = 0; p < players.Length; p++)
            {
                objectives[p][draw] = players[p].Maximizes ? -costs[p] : costs[p];
            }
        }

        return objectives;
    }

    private static PayoffSpread Summarize(PlayerData player, double[] objectives)
    {
        Array.Sort(objectives);
        return new(player.Name, Array.ConvertAll(Levels, level => objectives[(int)(level * objectives.Length)]));
    }
}
