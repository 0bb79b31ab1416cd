namespace Equilibria.Modeling;

/// <summary>A variable's bound that is a node of data.</summary>
internal readonly record struct ParametricBound(int Variable, bool IsUpper, int Node);

/// <summary>Where a model that keeps parameters as inputs has used them outside its expressions.</summary>
internal sealed class ParameterUses(Graph graph)
{
    private readonly DataValues values = new(graph);

    /// <summary>
    /// The nodes whose values the model was built on, as a set's size, a condition or a law's parameter. With another
    /// value it must be built again.
    /// </summary>
    public OrderedDictionary<int, double> Assumed { get; } = [];

    public List<ParametricBound> Bounds { get; } = [];

    /// <summary>The value of some data at the present parameters.</summary>
    public double Present(Expr data) => data.IsConstant ? data.Value : values[data.NodeIn(graph)];

    /// <summary>The same, for a use that holds at this value only.</summary>
    public double Assume(Expr data)
    {
        if (!data.IsConstant)
        {
            Assumed[data.NodeIn(graph)] = Present(data);
        }

        return Present(data);
    }

    /// <summary>Makes some data into an input. If it is defined by other inputs, it still moves with those.</summary>
    public Expr AsInput(int index, Expr data)
    {
        double value = Present(data);
        graph.Parameters!.Values[index] = value;
        var leaf = new Expr(graph, graph.Parameter(index));
        return data.IsConstant ? leaf : data + (leaf - value);
    }
}
