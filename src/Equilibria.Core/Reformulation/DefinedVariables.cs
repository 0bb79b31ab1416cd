using Equilibria.Modeling;

namespace Equilibria.Reformulation;

/// <summary>
/// Chooses the defined variables: the expressions that become unknowns of their own, each with the row "unknown −
/// expression". A long sum that many rows use then adds one row and one column to the Jacobian, and not a dense block.
/// So does a sum that a cost squares: under a stiff weight its value is far smaller than its terms, and only as an
/// unknown does it keep its digits.
/// </summary>
internal static class DefinedVariables
{
    /// <summary>
    /// Left alone, an expression of w unknowns in u rows makes w·u entries; as a defined variable, it makes w + u. It
    /// becomes one if that saves this factor.
    /// </summary>
    private const int LeastSaving = 3;

    /// <summary>Together they must save this fraction of the Jacobian's entries, since they may cost it its symmetry.</summary>
    private const double LeastTotalSaving = 0.5;

    /// <summary>Counts stop here, far above what decides that.</summary>
    private const int Many = 1 << 12;

    /// <summary>The nodes that become defined variables, in rising order.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="rows">The conditions.</param>
    /// <param name="squared">The nodes that a cost squares.</param>
    /// <param name="savesFill">False where the Jacobian will be dense anyway.</param>
    public static List<int> Choose(Graph graph, int[] rows, HashSet<int> squared, bool savesFill)
    {
        var cone = graph.Cone(rows);
        short[] uses = CountUses(graph, rows, cone);
        var widths = new short[graph.Count];
        var defined = new List<int>();
        long saved = 0;
        long entries = 0;
        foreach (int node in cone)
        {
            int width = Width(graph, node, widths);
            bool isFixed = !graph.Depends(node, Needs.Sample);
            bool saves = savesFill && width * uses[node] > LeastSaving * (width + uses[node]);
            bool isDefined = isFixed && width > 1 && (saves || squared.Contains(node));
            widths[node] = (short)(isDefined ? 1 : width);
            if (isDefined)
            {
                defined.Add(node);
                entries += width;
                saved += squared.Contains(node) ? 0 : width * uses[node] - width - uses[node];
            }
        }

        foreach (int row in rows)
        {
            entries += widths[row];
        }

        bool savesTooLittle = saved > 0 && saved < LeastTotalSaving * entries;
        return savesTooLittle ? Choose(graph, rows, squared, savesFill: false) : defined;
    }

    /// <summary>
    /// Copies rows into another graph, with an unknown for each defined variable. Their own rows follow them.
    /// </summary>
    public static int[] Copy(Graph source, Graph target, int[] rows, List<int> defined)
    {
        var definingRows = new List<int>();
        int[] copied = Rewriter.Apply(source, target, rows, (node, image) =>
        {
            if (definingRows.Count == defined.Count || defined[definingRows.Count] != node)
            {
                return Graph.None;
            }

            int unknown = target.Leaf(Op.Variable, rows.Length + definingRows.Count);
            int[] operands = Array.ConvertAll(source.Operands(node).ToArray(), operand => image[operand]);
            definingRows.Add(target.Subtract(unknown, target.Like(source, node, operands)));
            return unknown;
        });
        return [.. copied, .. definingRows];
    }

    public static HashSet<int> Squared(Graph graph, int[] costs)
    {
        var squared = new HashSet<int>();
        foreach (int node in graph.Cone(costs))
        {
            var n = graph[node];
            if (n.Op == Op.Multiply && n.A == n.B && graph[n.A].Op is Op.Add or Op.Subtract or Op.Sum)
            {
                squared.Add(n.A);
            }
        }

        return squared;
    }

    /// <summary>At most how many unknowns a node depends on.</summary>
    private static int Width(Graph graph, int node, short[] widths)
    {
        var n = graph[node];
        if (n.Op == Op.Variable)
        {
            return 1;
        }

        if (n.Op == Op.Multiply && n.A == n.B)
        {
            return widths[n.A];
        }

        int width = 0;
        foreach (int operand in graph.Operands(node))
        {
            width = Math.Min(Many, width + widths[operand]);
        }

        return width;
    }

    /// <summary>At most how many rows use each node: the paths to it, unless they all come from one row.</summary>
    private static short[] CountUses(Graph graph, int[] rows, List<int> cone)
    {
        const int SeveralRows = -1;
        var uses = new short[graph.Count];
        var soleRows = new int[graph.Count];
        for (int row = 0; row < rows.Length; row++)
        {
            Add(rows[row], 1, row);
        }

        for (int position = cone.Count - 1; position >= 0; position--)
        {
            int node = cone[position];
            foreach (int operand in graph.Operands(node))
            {
                Add(operand, uses[node], soleRows[node]);
            }
        }

        return uses;

        void Add(int node, int paths, int soleRow)
        {
            soleRows[node] = uses[node] == 0 || soleRows[node] == soleRow ? soleRow : SeveralRows;
            uses[node] = (short)(soleRows[node] == SeveralRows ? Math.Min(Many, uses[node] + paths) : 1);
        }
    }
}
