using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;

namespace Equilibria.Solving;

/// <summary>
/// How a player's objective varies from one draw to the next at the solution: its 5th, 25th, 50th, 75th and 95th
/// percentiles.
/// </summary>
internal sealed record PayoffSpread(string Player, double[] Percentiles)
{
    private const int Draws = 4000;

    private static readonly double[] Levels = [0.05, 0.25, 0.5, 0.75, 0.95];

    /// <summary>For the players with the given indices; none if nothing is random.</summary>
    public static List<PayoffSpread> Of(Problem problem, SolveResult result, IReadOnlyList<int> players)
    {
        if (!problem.IsRandom || players.Count == 0)
        {
            return [];
        }

        var model = problem.Model;
        SampleProgram program;
        lock (model.Graph)
        {
            program = new SampleProgram(model, [.. players.Select(p => model.Players[p].Cost)]);
        }

        var (evaluator, samples) = (
            new SampleProgram.Evaluator(program),
            SampleSet.Independent(new RandomSequence(result.Seed).Key, Draws)
        );
        int count = (int)Math.Clamp(1e9 / program.Cost, 100, Draws);
        double[] x = [.. result.Variables.Values.Select(estimate => estimate.Value)],
            costs = new double[players.Count];
        double[][] payoffs = [.. players.Select(_ => new double[count])];
        for (int draw = 0; draw < count; draw++)
        {
            evaluator.Evaluate(samples, draw, x, [], costs);
            for (int k = 0; k < costs.Length; k++)
            {
                payoffs[k][draw] = model.Players[players[k]].Maximizes ? -costs[k] : costs[k];
            }
        }

        Array.ForEach(payoffs, Array.Sort);
        return
        [
            .. players.Select(
                (p, k) =>
                    new PayoffSpread(
                        model.Players[p].Name,
                        Array.ConvertAll(Levels, level => payoffs[k][(int)(level * count)])
                    )
            ),
        ];
    }
}
