using System.Runtime.InteropServices;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;

namespace Equilibria.Reformulation;

/// <summary>
/// Writes out a model's expectations as sums over its scenarios. A kink that depends on the scenario then becomes one
/// plain kink in each, and can be reformulated like any other.
/// </summary>
internal static class ScenarioExpansion
{
    /// <summary>
    /// The nodes that all copies together may take. Their derivatives take a few times as many again.
    /// </summary>
    private const double MostNodes = 1 << 23;

    /// <summary>
    /// For a model whose random quantities all have finitely many outcomes. Null if it would grow too large.
    /// </summary>
    public static ModelData? Of(ModelData model)
    {
        var graph = model.Graph;
        int[] roots = Expectation.Of(graph, [.. model.Costs(), .. model.MapEntries()]);
        var groups = Groups(model, graph.Cone(roots).FindAll(node => graph[node].Op == Op.Mean));
        if (groups.Sum(group => (double)group.Scenarios.Count * group.Nodes.Count) > MostNodes)
        {
            return null;
        }

        var sums = new Dictionary<int, int>();
        var image = new int[graph.Count];
        foreach (var group in groups)
        {
            Expand(model, group, image, sums);
        }

        int[] expanded = Rewriter.Apply(graph, roots, (node, _) => sums.GetValueOrDefault(node, Graph.None));
        return model
            .WithCosts(expanded.AsSpan(0, model.Players.Length))
            .WithMapEntries(expanded.AsSpan(model.Players.Length));
    }

    /// <summary>
    /// Means over the same sources are expanded together, so that they share what they have in common, and no further
    /// source multiplies their scenarios.
    /// </summary>
    private static List<Group> Groups(ModelData model, List<int> means)
    {
        var groups = new OrderedDictionary<string, Group>();
        foreach (int mean in means)
        {
            var nodes = RandomNodesUnder(model.Graph, mean);
            var sources = nodes
                .Where(node => model.Graph[node].Op == Op.Draw)
                .Select(node => model.Graph[node].A)
                .ToList();
            string key = string.Join(',', sources);
            if (!groups.TryGetValue(key, out var group))
            {
                group = new Group(SampleSet.Exact(model.Sources, sources), [], []);
                groups[key] = group;
            }

            group.Means.Add(mean);
            group.Nodes.UnionWith(nodes);
        }

        return [.. groups.Values];
    }

    private static SortedSet<int> RandomNodesUnder(Graph graph, int mean)
    {
        var nodes = new SortedSet<int>();
        var waiting = new Stack<int>([mean]);
        while (waiting.TryPop(out int node))
        {
            Cancellation.Poll();
            foreach (int operand in graph.Operands(node))
            {
                if (graph.Depends(operand, Needs.Sample) && nodes.Add(operand))
                {
                    waiting.Push(operand);
                }
            }
        }

        return nodes;
    }

    private static void Expand(ModelData model, Group group, int[] image, Dictionary<int, int> sums)
    {
        var graph = model.Graph;
        int[] nodes = [.. group.Nodes];
        var terms = group.Means.ConvertAll(_ => new List<int>());
        var operands = new List<int>();
        Span<double> one = stackalloc double[1];
        for (long scenario = 0; scenario < group.Scenarios.Count; scenario++)
        {
            foreach (int node in nodes)
            {
                operands.Clear();
                foreach (int operand in graph.Operands(node))
                {
                    operands.Add(graph.Depends(operand, Needs.Sample) ? image[operand] : operand);
                }

                var n = graph[node];
                if (n.Op == Op.Draw)
                {
                    group.Scenarios.Fill(n.A, model.Sources[n.A], scenario, one);
                }

                image[node] = n.Op switch
                {
                    Op.Draw => graph.Constant(one[0]),
                    Op.Cell => graph.Constant(graph.Columns[n.B][(int)graph.Value(operands[0])]),
                    _ => graph.Like(graph, node, CollectionsMarshal.AsSpan(operands)),
                };
            }

            group.Scenarios.Weigh(scenario, one);
            for (int k = 0; k < terms.Count; k++)
            {
                terms[k].Add(graph.Scale(one[0], image[graph[group.Means[k]].A]));
            }
        }

        for (int k = 0; k < terms.Count; k++)
        {
            sums[group.Means[k]] = graph.Sum(CollectionsMarshal.AsSpan(terms[k]));
        }
    }

    private sealed record Group(SampleSet Scenarios, List<int> Means, SortedSet<int> Nodes);
}
