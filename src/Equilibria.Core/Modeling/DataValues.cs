namespace Equilibria.Modeling;

/// <summary>The values that a graph's data have at its present parameters. Each is worked out once.</summary>
internal sealed class DataValues(Graph graph)
{
    private readonly List<double> values = [];

    public double this[int node]
    {
        get
        {
            while (values.Count <= node)
            {
                values.Add(graph.IsData(values.Count) ? Compute(values.Count) : double.NaN);
            }

            return values[node];
        }
    }

    private double Compute(int node)
    {
        var n = graph[node];
        return n.Op switch
        {
            Op.Constant => graph.Value(node),
            Op.Parameter => graph.Parameters!.Values[n.A],
            Op.Sum => graph.Operands(node).ToArray().Sum(term => values[term]),
            _ => Arithmetic.Apply(n.Op, values[n.A], values[n.B]),
        };
    }
}
