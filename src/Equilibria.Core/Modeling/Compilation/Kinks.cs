namespace Equilibria.Modeling.Compilation;

/// <summary>Which of a model's kinks are smoothed, and how.</summary>
internal enum Smoothing
{
    None,

    /// <summary>The kinks whose place depends on the sample, each over a band outside which nothing changes.</summary>
    Random,

    /// <summary>
    /// All, in the forms of Jalilzadeh et al.: Huber for abs, log-sum-exp for min and max, √(‖·‖² + η²) − η for a norm.
    /// </summary>
    Published,
}

/// <summary>
/// The nodes at which a model is not differentiable: abs, min, max and norms of expressions in the variables. Kink k is
/// smoothed over width k.
/// </summary>
internal sealed class Kinks
{
    private readonly Graph graph;
    private readonly List<int> nodes;

    public Kinks(Graph graph, List<int> cone)
    {
        this.graph = graph;
        nodes = cone.FindAll(IsKink);
        IsRandom = new bool[Count];
        for (int k = 0; k < Count; k++)
        {
            IsRandom[k] = graph.Depends(nodes[k], Needs.Sample);
            AnyRandom |= IsRandom[k];
            AnyFixed |= !IsRandom[k];
        }
    }

    public int Count => nodes.Count;

    /// <summary>Whether each kink's position depends on the sample.</summary>
    public bool[] IsRandom { get; }

    public bool AnyRandom { get; }

    public bool AnyFixed { get; }

    /// <summary>The simplest smoothing that does the same to this model.</summary>
    public Smoothing Simplify(Smoothing smoothing) =>
        smoothing switch
        {
            _ when Count == 0 => Smoothing.None,
            Smoothing.Random when !AnyRandom => Smoothing.None,
            _ => smoothing,
        };

    /// <summary>For each kink, the quantity that is zero on it.</summary>
    public int[] Gaps() => [.. nodes.ConvertAll(Gap)];

    /// <summary>For each node of the graph, whether it is a kink or is computed from one.</summary>
    public bool[] FindDependents()
    {
        bool[] depends = new bool[graph.Count];
        nodes.ForEach(kink => depends[kink] = true);
        for (int node = 0; node < depends.Length; node++)
        {
            foreach (int operand in graph.Operands(node))
            {
                depends[node] |= depends[operand];
            }
        }

        return depends;
    }

    /// <summary>The roots, rebuilt over smooth versions of the kinks.</summary>
    public int[] Smooth(int[] roots, Smoothing smoothing)
    {
        if (smoothing == Smoothing.None)
        {
            return roots;
        }

        return Rewriter.Apply(graph, roots, (node, image) =>
        {
            int kink = IsKink(node) ? nodes.BinarySearch(node) : -1;
            bool isSmoothed = kink >= 0 && (smoothing == Smoothing.Published || IsRandom[kink]);
            var operands = graph.Operands(node);
            return isSmoothed
                ? Soften(graph[node].Op, [image[operands[0]], image[operands[^1]]], kink, smoothing)
                : Graph.None;
        });
    }

    private static Expr Softened(Op op, Expr a, Expr b, Expr width) =>
        op switch
        {
            Op.Sqrt => Expr.Sqrt(a + width * width + Arithmetic.Tiny),
            Op.Abs => 2 * Expr.Apply(Op.SoftPlus, a, width) - a,
            // A constant operand comes first. Building on the second keeps a distant cap, such as 1e30, from swallowing
            // the other's digits.
            Op.Max => b + Expr.Apply(Op.SoftPlus, a - b, width),
            _ => b - Expr.Apply(Op.SoftPlus, b - a, width),
        };

    private static Expr SoftenedAsPublished(Op op, Expr a, Expr b, Expr width) =>
        op switch
        {
            Op.Sqrt => Softened(op, a, b, width) - width,
            Op.Abs => Expr.Pow(Expr.Min(Expr.Abs(a), width), 2) / (2 * width)
                + Expr.Abs(a)
                - Expr.Min(Expr.Abs(a), width),
            _ => Expr.Apply(op, a, b)
                + (op == Op.Max ? width : -width) * Expr.Log(1 + Expr.Exp(-Expr.Abs(a - b) / width)),
        };

    private bool IsKink(int node) =>
        graph.Depends(node, Needs.Point) && (graph[node].Op is Op.Abs or Op.Max or Op.Min || graph.IsNorm(node));

    private int Gap(int node) =>
        graph[node].Op switch
        {
            Op.Abs => graph[node].A,
            Op.Sqrt => node,
            _ => graph.Subtract(graph[node].A, graph[node].B),
        };

    private int Soften(Op op, ReadOnlySpan<int> operands, int kink, Smoothing smoothing)
    {
        Expr a = new(graph, operands[0]);
        Expr b = new(graph, operands[^1]);
        Expr width = new(graph, graph.Leaf(Op.Width, kink));
        var smooth =
            smoothing == Smoothing.Published ? SoftenedAsPublished(op, a, b, width) : Softened(op, a, b, width);
        return smooth.NodeIn(graph);
    }
}
