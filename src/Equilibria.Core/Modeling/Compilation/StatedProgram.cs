using Equilibria.LinearAlgebra;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Nodes as a model states them, in each scenario. Their means and cvars are worked out from the scenarios themselves,
/// the innermost first, so nothing here depends on how the solver reformulated them.
/// </summary>
internal sealed class StatedProgram
{
    private readonly List<Level> levels = [];
    private readonly LaneProgram final;

    /// <summary>The statistics' values come first among the common numbers, and then the first stage.</summary>
    private readonly int statistics;

    /// <summary>Compiles some nodes.</summary>
    /// <param name="model">The model. The caller holds its graph's lock.</param>
    ///
    /// <param name="sources">The random quantity of each column of draws.</param>
    ///
    /// <param name="roots">The nodes.</param>
    ///
    /// <param name="feedOfVariable">Where each variable is found.</param>
    public StatedProgram(ModelData model, List<int> sources, int[] roots, Func<int, Feed> feedOfVariable)
    {
        var graph = model.Graph;
        var cone = graph.Cone(roots);
        var all = cone.FindAll(node => graph[node].Op.IsStatistic());
        statistics = all.Count;
        int[] depths = Depths(graph, cone);
        var columns = new Dictionary<int, int>();
        sources.ForEach(source => columns[source] = columns.Count);

        for (int depth = 1; all.FindAll(node => depths[node] == depth) is { Count: > 0 } nodes; depth++)
        {
            levels.Add(
                new(
                    new LaneProgram(model, [.. nodes.ConvertAll(node => graph[node].A)], FeedOf),
                    [.. nodes.ConvertAll(node => all.BinarySearch(node))],
                    [.. nodes.ConvertAll(node => new Statistic(graph[node].Op, graph.Value(graph[node].B)))]
                )
            );
        }

        final = new LaneProgram(model, roots, FeedOf);

        Feed? FeedOf(int node) =>
            graph[node].Op switch
            {
                Op.Draw => new(Source.Data, columns[graph[node].A]),
                Op.Expectation or Op.Cvar or Op.Quantile => new(Source.Common, all.BinarySearch(node)),
                Op.Variable => AfterStatistics(feedOfVariable(graph[node].A)),
                _ => null,
            };
    }

    /// <summary>A column for each root.</summary>
    /// <param name="draws">Each scenario's draws.</param>
    /// <param name="weights">Their probabilities.</param>
    /// <param name="first">The first stage.</param>
    /// <param name="recourse">Each scenario's recourse, if the roots need it.</param>
    public LaneTable Evaluate(LaneTable draws, LaneTable weights, ReadOnlySpan<double> first, LaneTable? recourse)
    {
        double[] common = [.. new double[statistics], .. first];
        foreach (var (program, slots, kinds) in levels)
        {
            var operands = program.Evaluate(common, recourse, draws);
            for (int k = 0; k < slots.Length; k++)
            {
                common[slots[k]] = kinds[k].Op switch
                {
                    Op.Cvar => UpperTail(operands.Column(k), weights.Column(0), kinds[k].Fraction),
                    Op.Quantile => Quantile(operands.Column(k), weights.Column(0), kinds[k].Fraction),
                    _ => operands.Mean(k, weights),
                };
            }
        }

        return final.Evaluate(common, recourse, draws);
    }

    /// <summary>
    /// The mean of the largest fraction of the values. The one on the edge of that fraction counts in part.
    /// </summary>
    private static double UpperTail(double[] values, double[] weights, double tail)
    {
        Array.Sort(values, weights);
        double sum = double.IsNaN(values[0]) ? double.NaN : 0;
        double left = tail;
        for (int k = values.Length - 1; k >= 0 && left > 0; k--)
        {
            double taken = Math.Min(left, weights[k]);
            sum += taken * values[k];
            left -= taken;
        }

        return sum / (tail - left);
    }

    /// <summary>The least value at which the probabilities so far reach the level, to within their rounding.</summary>
    private static double Quantile(double[] values, double[] weights, double level)
    {
        const double Rounding = 1e-12;
        Array.Sort(values, weights);
        double reached = 0;
        for (int k = 0; k < values.Length - 1; k++)
        {
            reached += weights[k];
            if (double.IsNaN(values[k]) || reached >= level * (1 - Rounding))
            {
                return values[k];
            }
        }

        return values[^1];
    }

    /// <summary>How deeply statistics are nested in each node.</summary>
    private static int[] Depths(Graph graph, List<int> cone)
    {
        var depths = new int[graph.Count];
        foreach (int node in cone)
        {
            foreach (int operand in graph.Operands(node))
            {
                depths[node] = Math.Max(depths[node], depths[operand]);
            }

            depths[node] += graph[node].Op.IsStatistic() ? 1 : 0;
        }

        return depths;
    }

    private Feed AfterStatistics(Feed feed) =>
        feed.Source == Source.Common ? feed with { Index = statistics + feed.Index } : feed;

    /// <summary>The operands of equally deep statistics, where each one's value goes, and what it is.</summary>
    private sealed record Level(LaneProgram Operands, int[] Slots, Statistic[] Kinds);

    /// <summary>The fraction is a cvar's tail, or a quantile's level.</summary>
    private sealed record Statistic(Op Op, double Fraction);
}
