using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>The chain rule, as new nodes of the graph. At a kink it takes the middle of the subdifferential.</summary>
internal static class Calculus
{
    /// <summary>A norm has the subgradient zero at its tip, which 0/0 would lose. Dividing by this keeps it.</summary>
    public const double LeastNorm = 1e-150;

    /// <summary>seed × the partial derivative of a node by one of its operands.</summary>
    public static int Chain(Graph g, int node, int operand, int seed)
    {
        if (seed == Graph.Zero)
        {
            return seed;
        }

        var n = g[node];
        g.Origin = n.Origin;
        // A gate stays outermost, so that a derivative that is undefined in a branch not taken does no harm.
        if (g[seed] is { Op: Op.Gate } gate && n.Op != Op.Mean)
        {
            return g.Apply(Op.Gate, gate.A, Chain(g, node, operand, gate.B));
        }

        bool first = operand == 0;
        return n.Op switch
        {
            Op.Add or Op.Sum => seed,
            Op.Mean => g.Depends(seed, Needs.Sample) ? g.Mean(seed) : seed,
            Op.Subtract => first ? seed : g.Scale(-1, seed),
            Op.Multiply => g.Multiply(seed, first ? n.B : n.A),
            Op.Divide when first => g.Divide(seed, n.B),
            Op.Divide => g.Scale(-1, g.Multiply(g.Divide(seed, n.B), node)),
            Op.Power when first => g.Multiply(
                seed,
                g.Multiply(n.B, g.Apply(Op.Power, n.A, g.Subtract(n.B, Graph.One)))
            ),
            Op.Power => g.Multiply(seed, g.Multiply(node, g.Apply(Op.Log, n.A))),
            Op.Max => ToChosenOperand(g, seed, g.Apply(Op.Step, n.A, n.B), first),
            Op.Min => ToChosenOperand(g, seed, g.Apply(Op.Step, n.B, n.A), first),
            Op.Abs => g.Multiply(seed, Sign(g, n.A)),
            Op.Sqrt => g.Divide(
                g.Scale(0.5, seed),
                g.IsNorm(node) ? g.Apply(Op.Max, node, g.Constant(LeastNorm)) : node
            ),
            Op.Exp => g.Multiply(seed, node),
            Op.Sin => g.Multiply(seed, g.Apply(Op.Cos, n.A)),
            Op.Cos => g.Scale(-1, g.Multiply(seed, g.Apply(Op.Sin, n.A))),
            Op.NormCdf => g.Multiply(seed, NormalDensity(g, n.A)),
            Op.Gate when !first => g.Apply(Op.Gate, n.A, seed),
            Op.Log => g.Multiply(seed, g.Apply(Op.LogDerivative, n.A)),
            Op.LogDerivative => g.Scale(-1, g.Multiply(seed, g.Multiply(node, node))),
            Op.SoftPlus when first => g.Multiply(seed, g.Apply(Op.SoftStep, n.A, n.B)),
            Op.SoftStep when first => g.Multiply(seed, g.Apply(Op.SoftPeak, n.A, n.B)),
            _ => Graph.Zero,
        };
    }

    /// <summary>
    /// The roots' derivatives by the variables, along the direction that <see cref="Op.Direction"/> leaves give.
    /// </summary>
    public static int[] Tangents(Graph g, int[] roots) =>
        Tangents(g, roots, leaf => leaf.Op == Op.Variable ? leaf.A : Graph.None);

    /// <summary>
    /// Forward mode, given each leaf's entry of the direction, or <see cref="Graph.None"/> if it is held.
    /// </summary>
    public static int[] Tangents(Graph g, int[] roots, Func<Graph.Node, int> entryOf)
    {
        var tangent = new int[g.Count];
        var terms = new List<int>();
        foreach (int node in g.Cone(roots))
        {
            int operands = g.Operands(node).Length;
            if (operands == 0)
            {
                tangent[node] = entryOf(g[node]) is >= 0 and int entry ? g.Leaf(Op.Direction, entry) : Graph.Zero;
                continue;
            }

            terms.Clear();
            for (int k = 0; k < operands; k++)
            {
                terms.Add(Chain(g, node, k, tangent[g.Operands(node)[k]]));
            }

            tangent[node] = g.Sum(CollectionsMarshal.AsSpan(terms));
        }

        return Array.ConvertAll(roots, root => tangent[root]);
    }

    /// <summary>The seed goes to whichever operand of a max or a min is chosen.</summary>
    private static int ToChosenOperand(Graph g, int seed, int firstIsChosen, bool first)
    {
        int ofFirst = g.Multiply(seed, firstIsChosen);
        return first ? ofFirst : g.Subtract(seed, ofFirst);
    }

    private static int Sign(Graph g, int node) => g.Subtract(g.Scale(2, g.Apply(Op.Step, node, Graph.Zero)), Graph.One);

    private static int NormalDensity(Graph g, int node) =>
        g.Scale(1 / Math.Sqrt(2 * Math.PI), g.Apply(Op.Exp, g.Scale(-0.5, g.Multiply(node, node))));
}
