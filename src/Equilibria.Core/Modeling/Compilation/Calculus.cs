using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>The chain rule, as new nodes of the graph. At a kink it takes the middle of the subdifferential.</summary>
internal static class Calculus
{
    /// <summary>seed × the partial derivative of a node by one of its operands.</summary>
    public static int Chain(Graph g, int node, int operand, int seed)
    {
        if (seed == Graph.Zero)
        {
            return seed;
        }

        var n = g[node];
        g.Origin = n.Origin;
        bool first = operand == 0;
        switch (n.Op)
        {
            case Op.Add or Op.Sum:
                return seed;
            case Op.Subtract:
                return first ? seed : g.Scale(-1, seed);
            case Op.Multiply:
                return g.Multiply(seed, first ? n.B : n.A);
            case Op.Divide:
                return first ? g.Divide(seed, n.B) : g.Scale(-1, g.Multiply(g.Divide(seed, n.B), node));
            case Op.Power:
                return g.Multiply(
                    seed,
                    first
                        ? g.Multiply(n.B, g.Apply(Op.Power, n.A, g.Subtract(n.B, Graph.One)))
                        : g.Multiply(node, g.Apply(Op.Log, n.A))
                );
            case Op.Max or Op.Min:
                int share = g.Multiply(seed, n.Op == Op.Max ? g.Apply(Op.Step, n.A, n.B) : g.Apply(Op.Step, n.B, n.A));
                return first ? share : g.Subtract(seed, share);
            case Op.Abs:
                return g.Multiply(seed, g.Subtract(g.Scale(2, g.Apply(Op.Step, n.A, Graph.Zero)), Graph.One));
            // A norm has the subgradient zero at its tip, which 0/0 would lose.
            case Op.Sqrt:
                return g.Divide(
                    g.Scale(0.5, seed),
                    g.IsSumOfSquares(n.A) ? g.Apply(Op.Max, node, g.Constant(1e-150)) : node
                );
            case Op.Exp:
                return g.Multiply(seed, node);
            case Op.Log:
                return g.Multiply(seed, g.Apply(Op.LogSlope, n.A));
            case Op.LogSlope:
                return g.Scale(-1, g.Multiply(seed, g.Multiply(node, node)));
            case Op.SoftPlus when first:
                return g.Multiply(seed, g.Apply(Op.SoftStep, n.A, n.B));
            case Op.SoftStep when first:
                return g.Multiply(seed, g.Apply(Op.SoftPeak, n.A, n.B));
            default:
                return Graph.Zero;
        }
    }

    /// <summary>
    /// The roots' derivatives along the direction given by <see cref="Op.Direction"/> leaves (forward mode).
    /// </summary>
    public static int[] Tangents(Graph g, int[] roots)
    {
        var tangent = new int[g.Count];
        var terms = new List<int>();
        foreach (int node in g.Cone(roots))
        {
            if (!g.Depends(node, Needs.Point))
            {
                continue;
            }

            terms.Clear();
            for (int k = 0, count = g.Operands(node).Length; k < count; k++)
            {
                terms.Add(Chain(g, node, k, tangent[g.Operands(node)[k]]));
            }

            tangent[node] =
                g[node].Op == Op.Variable ? g.Leaf(Op.Direction, g[node].A) : g.Sum(CollectionsMarshal.AsSpan(terms));
        }

        return Array.ConvertAll(roots, root => tangent[root]);
    }
}
