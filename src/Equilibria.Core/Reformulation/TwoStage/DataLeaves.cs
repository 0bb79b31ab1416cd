using Equilibria.Modeling;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>
/// Cuts off the parts of some expressions that depend on the draws alone, which are a scenario's data.
/// </summary>
internal static class DataLeaves
{
    /// <summary>Those parts, each as large as it can be, in rising order.</summary>
    public static List<int> Under(Graph graph, int[] roots)
    {
        var isWanted = new bool[graph.Count];
        foreach (int root in roots)
        {
            isWanted[root] = true;
        }

        var cone = graph.Cone(roots);
        foreach (int node in cone.FindAll(node => graph.Depends(node, Needs.Point)))
        {
            foreach (int operand in graph.Operands(node))
            {
                isWanted[operand] = true;
            }
        }

        return cone.FindAll(node => isWanted[node] && graph[node].Needs == Needs.Sample);
    }

    /// <summary>
    /// Copies the roots with the leaf <see cref="Op.Direction"/> k in place of part k, and lists the parts.
    /// </summary>
    public static int[] Copy(Graph source, Graph target, int[] roots, List<int> parts)
    {
        parts.AddRange(Under(source, roots));
        return Rewriter.Apply(source, target, roots, (node, _) =>
        {
            if (source[node].Needs != Needs.Sample)
            {
                return Graph.None;
            }

            return parts.BinarySearch(node) is >= 0 and int part ? target.Leaf(Op.Direction, part) : Graph.Zero;
        });
    }
}
