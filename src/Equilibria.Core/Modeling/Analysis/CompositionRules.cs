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
            Op.Multiply when Product(node, n.A, n.B) is var known and not Convexity.Unknown => known,
            Op.Multiply when n.A != n.B => Perspective(n.A, n.B) | Perspective(n.B, n.A),
            Op.Divide when AreApart(n.A, n.B) => Quotient(n.A, n.B),
            Op.Divide when graph.IsSumOfSquares(n.A) && ranges[n.B].Sign == 1 => Norm(n.A)
                & Times(convexities[n.B], -1),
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

    /// <summary>Whether a node is a sum or a mean of exponentials of convex functions, with positive weights.</summary>
    private bool IsSumOfExponentials(int node, int depth = 8)
    {
        var n = graph[node];
        return n.Op switch
        {
            Op.Exp => IsConvex(n.A),
            _ when depth == 0 => false,
            Op.Add or Op.Sum or Op.Expectation => Array.TrueForAll(graph.Operands(node).ToArray(), term =>
                IsSumOfExponentials(term, depth - 1)
            ),
            _ => graph.IsScaled(node) && graph.Value(n.A) > 0 && IsSumOfExponentials(n.B, depth - 1),
        };
    }

    /// <summary>
    /// The perspective z·h(x/z) has the shape of h, where z is positive and linear (Boyd and Vandenberghe 2004, section
    /// 3.2.6).
    /// </summary>
    private Convexity Perspective(int z, int factor)
    {
        const int MostNodes = 64;
        if (convexities[z] != Convexity.Linear || ranges[z].Sign != 1)
        {
            return Convexity.Unknown;
        }

        // The nodes between the quotients and the factor are judged again, as functions of the quotients.
        var inner = new SortedDictionary<int, Convexity>();
        var waiting = new Stack<int>([factor]);
        while (waiting.TryPop(out int node))
        {
            bool isOutside = graph[node].Op == Op.Variable && ownership.IsOwned(node);
            if (isOutside || inner.Count > MostNodes)
            {
                return Convexity.Unknown;
            }

            if (ownership.IsOwned(node) && inner.TryAdd(node, convexities[node]) && !IsQuotient(node))
            {
                Array.ForEach(graph.Operands(node).ToArray(), waiting.Push);
            }
        }

        foreach (int node in inner.Keys)
        {
            convexities[node] = IsQuotient(node) ? convexities[graph[node].A] : Derive(node);
        }

        var shape = convexities[factor];
        foreach (var (node, known) in inner)
        {
            convexities[node] = known;
        }

        return shape;

        bool IsQuotient(int node) => graph[node].Op == Op.Divide && graph[node].B == z;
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
