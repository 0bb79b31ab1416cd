using Equilibria.Sampling;

namespace Equilibria.Modeling.Analysis;

/// <summary>
/// A node as an offset plus a multiple of each of some draws. Neither the offset nor the multiples hold those draws.
/// </summary>
/// <param name="Offset">The node's value with each of the draws at the centre that was given for it.</param>
/// <param name="Slopes">For each draw's source, the node that it is taken times.</param>
internal sealed record AffineInDraws(int Offset, OrderedDictionary<int, int> Slopes)
{
    /// <summary>The sources of the draws that a node holds outside any statistic, from the youngest down.</summary>
    public static List<int> SourcesUnder(Graph graph, int root) =>
        [.. Varying(graph, root).Where(node => graph[node].Op == Op.Draw).Select(node => graph[node].A).Distinct()];

    /// <summary>By one reverse pass. Null if the node is not affine in the draws together.</summary>
    ///
    /// <param name="graph">The graph.</param>
    ///
    /// <param name="root">The node.</param>
    ///
    /// <param name="centres">For each source that is meant, where the offset is taken.</param>
    public static AffineInDraws? Of(Graph graph, int root, Dictionary<int, double> centres)
    {
        var holders = Holders(graph, root, centres);
        var holds = holders.ToHashSet();
        var adjoints = holders.ToDictionary(node => node, _ => new List<int>());
        var slopes = new OrderedDictionary<int, int>();
        adjoints.GetValueOrDefault(root)?.Add(Graph.One);
        foreach (int node in Enumerable.Reverse(holders))
        {
            int adjoint = graph.Sum([.. adjoints[node]]);
            var n = graph[node];
            switch (n.Op)
            {
                case Op.Draw:
                    slopes[n.A] = graph.Add(slopes.GetValueOrDefault(n.A, Graph.Zero), adjoint);
                    break;
                case Op.Add or Op.Sum:
                    Array.ForEach(graph.Operands(node).ToArray(), operand => Send(operand, adjoint));
                    break;
                case Op.Subtract:
                    Send(n.A, adjoint);
                    Send(n.B, graph.Scale(-1, adjoint));
                    break;
                case Op.Multiply when holds.Contains(n.A) != holds.Contains(n.B):
                    Send(holds.Contains(n.A) ? n.A : n.B, graph.Multiply(adjoint, holds.Contains(n.A) ? n.B : n.A));
                    break;
                case Op.Divide when !holds.Contains(n.B):
                    Send(n.A, graph.Divide(adjoint, n.B));
                    break;
                default:
                    return null;
            }
        }

        return new(AtCentres(graph, root, holders, centres), slopes);

        void Send(int operand, int adjoint) => adjoints.GetValueOrDefault(operand)?.Add(adjoint);
    }

    /// <summary>
    /// For those of some sources whose law is normal, with the offset at their means. Null also if there are none.
    /// </summary>
    public static AffineInDraws? OfNormals(ModelData model, int root, List<int> sources)
    {
        var means = sources
            .FindAll(source => model.Sources[source].Family == LawFamily.Normal)
            .ToDictionary(source => source, source => model.Sources[source].Parameters[0]);
        return means.Count > 0 ? Of(model.Graph, root, means) : null;
    }

    /// <summary>The variance that normal draws give it, as a sum of squares.</summary>
    public int Variance(ModelData model) =>
        model.Graph.Sum([
            .. Slopes
                .Select(slope => model.Graph.Scale(model.Sources[slope.Key].Parameters[1], slope.Value))
                .Select(entry => model.Graph.Multiply(entry, entry)),
        ]);

    /// <summary>
    /// The nodes under a root that hold a draw, from the youngest down. A statistic is one number, and is not opened.
    /// </summary>
    private static List<int> Varying(Graph graph, int root)
    {
        var found = new HashSet<int>();
        var waiting = new Stack<int>([root]);
        while (waiting.TryPop(out int node))
        {
            if (graph.Depends(node, Needs.Sample) && !graph[node].Op.IsStatistic() && found.Add(node))
            {
                Array.ForEach(graph.Operands(node).ToArray(), waiting.Push);
            }
        }

        return [.. found.OrderDescending()];
    }

    /// <summary>Those that hold a draw that is meant, operands first.</summary>
    private static List<int> Holders(Graph graph, int root, Dictionary<int, double> centres)
    {
        var holds = new HashSet<int>();
        var holders = new List<int>();
        foreach (int node in Enumerable.Reverse(Varying(graph, root)))
        {
            bool isMeant = graph[node].Op == Op.Draw && centres.ContainsKey(graph[node].A);
            if (isMeant || Array.Exists(graph.Operands(node).ToArray(), holds.Contains))
            {
                holds.Add(node);
                holders.Add(node);
            }
        }

        return holders;
    }

    private static int AtCentres(Graph graph, int root, List<int> holders, Dictionary<int, double> centres)
    {
        var images = new Dictionary<int, int>();
        foreach (int node in holders)
        {
            images[node] =
                graph[node].Op == Op.Draw
                    ? graph.Constant(centres[graph[node].A])
                    : graph.Like(
                        graph,
                        node,
                        Array.ConvertAll(graph.Operands(node).ToArray(), each => images.GetValueOrDefault(each, each))
                    );
        }

        return images.GetValueOrDefault(root, root);
    }
}
