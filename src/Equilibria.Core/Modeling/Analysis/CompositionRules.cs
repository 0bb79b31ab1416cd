using Equilibria.Modeling.Compilation;

namespace Equilibria.Modeling.Analysis;

/// <summary>What the rules of composition prove of a function.</summary>
[Flags]
internal enum Convexity : byte
{
    Unknown = 0,
    Convex = 1,
    Concave = 2,
    Linear = Convex | Concave,
}

/// <summary>
/// Proves nodes convex or concave by the rules of composition, in any one owner's variables with the others held. So a
/// price times a quantity is linear if they have different owners. What is not proved may still be so.
/// </summary>
internal sealed class CompositionRules
{
    private readonly Graph graph;
    private readonly Ranges ranges;
    private readonly Ownership ownership;
    private readonly Convexity[] convexities;

    /// <summary>
    /// With all owners 0, the shapes hold in all variables at once. Variables of the owner −1 count as constants.
    /// </summary>
    public CompositionRules(ModelData model, int[] roots, int[] owners)
    {
        graph = model.Graph;
        var cone = graph.Cone(roots);
        ranges = new Ranges(model, cone);
        ownership = new Ownership(graph, cone, owners);
        convexities = new Convexity[graph.Count];
        foreach (int node in cone)
        {
            convexities[node] = ownership.IsOwned(node) ? Derive(node) : Convexity.Linear;
        }
    }

    public bool IsConvex(int node) => Has(convexities[node], Convexity.Convex);

    public bool IsConvex(ConstraintData constraint) =>
        Has(convexities[constraint.Excess], constraint.IsEquality ? Convexity.Linear : Convexity.Convex);

    private static bool Has(Convexity convexity, Convexity wanted) => (convexity & wanted) == wanted;

    /// <summary>The shape after multiplying by something of this sign, or of an unknown sign for 0.</summary>
    private static Convexity Times(Convexity convexity, int sign) =>
        convexity switch
        {
            Convexity.Linear or Convexity.Unknown => convexity,
            _ when sign == 0 => Convexity.Unknown,
            _ => sign > 0 ? convexity : convexity ^ Convexity.Linear,
        };

    private Convexity Derive(int node)
    {
        var n = graph[node];
        return n.Op switch
        {
            Op.Variable => Convexity.Linear,
            Op.Add or Op.Sum => Common(node),
            Op.Gate => convexities[n.B],
            Op.Expectation => convexities[n.A],
            Op.Cvar => Compose(Convexity.Convex, 1, n.A),
            Op.Subtract => convexities[n.A] & Times(convexities[n.B], -1),
            Op.Max => Common(node) & Convexity.Convex,
            Op.Min => Common(node) & Convexity.Concave,
            Op.Abs => Compose(Convexity.Convex, ranges[n.A].Sign, n.A),
            Op.Exp => Compose(Convexity.Convex, 1, n.A),
            Op.Sqrt when graph.IsSumOfSquares(WithoutOffset(n.A)) => Norm(WithoutOffset(n.A)),
            Op.Log when IsSumOfExponentials(WithoutOffset(n.A)) => Convexity.Convex,
            Op.Sqrt or Op.Log => Compose(Convexity.Concave, 1, n.A),
            Op.Multiply => Product(node, n.A, n.B),
            Op.Divide when AreApart(n.A, n.B) => Quotient(n.A, n.B),
            Op.Power when graph.IsConstant(n.B) => Power(n.A, graph.Value(n.B)),
            Op.Power when !ownership.IsOwned(n.A) && ranges[n.A].Low > 0 => Compose(Convexity.Convex, 0, n.B),
            _ => Convexity.Unknown,
        };
    }

    private Convexity Common(int node)
    {
        var convexity = Convexity.Linear;
        foreach (int operand in graph.Operands(node))
        {
            convexity &= convexities[operand];
        }

        return convexity;
    }

    /// <summary>
    /// A function with the outer shape, which rises (1), falls (−1) or does either (0), of the inner node.
    /// </summary>
    private Convexity Compose(Convexity outer, int direction, int inner) =>
        outer & Times(convexities[inner], direction);

    /// <summary>Whether no owner moves both.</summary>
    private bool AreApart(int a, int b) => !ownership.Overlap(a, b);

    /// <summary>
    /// A node less a positive constant that is added to it. That is one more square, or one more exponential.
    /// </summary>
    private int WithoutOffset(int node) =>
        graph[node] is { Op: Op.Add } n && graph.IsConstant(n.A) && graph.Value(n.A) > 0 ? n.B : node;

    private bool IsSumOfExponentials(int node)
    {
        var terms = graph[node].Op is Op.Add or Op.Sum ? graph.Operands(node) : [node];
        foreach (int term in terms)
        {
            if (graph[term].Op != Op.Exp || !IsConvex(graph[term].A))
            {
                return false;
            }
        }

        return true;
    }

    private Convexity Norm(int squares)
    {
        var convexity = Convexity.Convex;
        foreach (var entry in graph.NormEntries(squares))
        {
            convexity &= Compose(Convexity.Convex, ranges[entry.Node].Sign, entry.Node);
        }

        return convexity;
    }

    private Convexity Product(int node, int a, int b)
    {
        if (a == b)
        {
            return Compose(Convexity.Convex, ranges[a].Sign, a);
        }

        if (AreApart(a, b))
        {
            return Times(convexities[a], ranges[b].Sign) & Times(convexities[b], ranges[a].Sign);
        }

        // A whole power is built from products, and entropy is x·log(x).
        if (IsPowerOf(a, b) || IsPowerOf(b, a))
        {
            return ranges[Math.Min(a, b)].Sign == 1 ? Compose(Convexity.Convex, 1, Math.Min(a, b)) : Convexity.Unknown;
        }

        bool isEntropy = graph[b].Op == Op.Log && graph[b].A == a;
        return isEntropy ? Compose(Convexity.Convex, 0, a) : Convexity.Unknown;
    }

    /// <summary>Whether a node is a product of nothing but the root, no deeper than an unrolled power is.</summary>
    private bool IsPowerOf(int node, int root, int depth = 8)
    {
        if (node == root)
        {
            return true;
        }

        var n = graph[node];
        return depth > 0
            && n.Op == Op.Multiply
            && IsPowerOf(n.A, root, depth - 1)
            && (n.A == n.B || IsPowerOf(n.B, root, depth - 1));
    }

    private Convexity Quotient(int a, int b)
    {
        int sign = ranges[b].Sign;
        var reciprocal = sign == 0 ? Convexity.Unknown : Compose(Times(Convexity.Convex, sign), -1, b);
        var byDivisor = ownership.IsOwned(b) ? Times(reciprocal, ranges[a].Sign) : Convexity.Linear;
        return Times(convexities[a], sign) & byDivisor;
    }

    private Convexity Power(int a, double exponent)
    {
        if (ranges[a].Sign != 1)
        {
            return double.IsEvenInteger(exponent) && exponent > 0
                ? Compose(Convexity.Convex, ranges[a].Sign, a)
                : Convexity.Unknown;
        }

        return exponent switch
        {
            < 0 => Compose(Convexity.Convex, -1, a),
            < 1 => Compose(Convexity.Concave, 1, a),
            _ => Compose(Convexity.Convex, 1, a),
        };
    }
}
