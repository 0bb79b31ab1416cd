using System.Runtime.CompilerServices;
using Equilibria.Modeling;
using Equilibria.Reformulation;

namespace Equilibria.Verification;

/// <summary>
/// The order in which a <see cref="TermEvaluator"/> visits the nodes under some expressions. It does not depend on the
/// point.
/// </summary>
internal sealed class TermPlan
{
    private static readonly ConditionalWeakTable<KktLayout, TermPlan> ForRows = [];
    private static readonly ConditionalWeakTable<KktLayout, TermPlan> ForConstraints = [];

    private readonly int[]? places;
    private readonly int recourse;
    private readonly Traits[] traits;

    /// <summary>For expressions in the unknowns of a layout.</summary>
    /// <param name="layout">The layout.</param>
    /// <param name="graph">The graph.</param>
    /// <param name="roots">The expressions.</param>
    /// <param name="places">The place of each of the graph's variables; null if they are places already.</param>
    public TermPlan(KktLayout layout, Graph graph, int[] roots, int[]? places)
    {
        Graph = graph;
        Roots = roots;
        this.places = places;
        recourse = layout.Recourse;
        lock (graph)
        {
            var cone = graph.Cone(roots);
            traits = new Traits[cone.Count == 0 ? 0 : cone[^1] + 1];
            cone.ForEach(Classify);
        }

        AnyNonlinear = Array.Exists(roots, root => traits[root].IsNonlinear);
        AnyVaries = Array.Exists(roots, root => traits[root].Varies);
    }

    public Graph Graph { get; }

    public int[] Roots { get; }

    /// <summary>One more than the last node that it visits.</summary>
    public int Nodes => traits.Length;

    /// <summary>The nodes, by how deeply means are nested in them.</summary>
    public List<Depth> Depths { get; } = [];

    public bool HasMeans => Depths.Count > 1;

    public bool AnyNonlinear { get; }

    /// <summary>Whether some root differs by scenario.</summary>
    public bool AnyVaries { get; }

    /// <summary>It is kept for as long as the layout is.</summary>
    public static TermPlan OfRows(KktLayout layout) =>
        ForRows.GetValue(layout, of => new(of, of.Graph, of.Rows, places: null));

    /// <summary>
    /// For the constraints and then the moving bounds of the model that a layout was made from. It is kept too.
    /// </summary>
    public static TermPlan OfConstraints(KktLayout layout, ModelData stated) =>
        ForConstraints.GetValue(layout, of =>
            new(
                of,
                stated.Graph,
                [.. stated.Excesses(), .. Array.ConvertAll(stated.MovingBounds, bound => bound.Excess)],
                of.Places
            )
        );

    public bool IsNonlinear(int root) => traits[Roots[root]].IsNonlinear;

    public int PlaceOf(int variable) => places is null ? variable : places[variable];

    private void Classify(int node)
    {
        var n = Graph[node];
        var own = new Traits
        {
            HasUnknown = n.Op == Op.Variable,
            Varies = n.Op is Op.Draw or Op.Direction || (n.Op == Op.Variable && PlaceOf(n.A) < recourse),
        };
        foreach (int operand in Graph.Operands(node))
        {
            own.HasUnknown |= traits[operand].HasUnknown;
            own.IsNonlinear |= traits[operand].IsNonlinear;
            own.Varies |= traits[operand].Varies;
            own.Depth = Math.Max(own.Depth, traits[operand].Depth);
        }

        own.IsNonlinear |= n.Op switch
        {
            Op.Variable or Op.Add or Op.Subtract or Op.Sum or Op.Mean or Op.Expectation => false,
            Op.Multiply => traits[n.A].HasUnknown && traits[n.B].HasUnknown,
            Op.Divide => traits[n.B].HasUnknown,
            Op.Gate => traits[n.A].HasUnknown,
            _ => own.HasUnknown,
        };
        bool isMean = n.Op == Op.Mean || n.Op.IsStatistic();
        if (isMean)
        {
            own.Varies = false;
            own.Depth++;
        }

        traits[node] = own;
        while (Depths.Count <= own.Depth)
        {
            Depths.Add(new([], [], []));
        }

        var (means, common, varying) = Depths[own.Depth];
        var ofItsKind = own.Varies ? varying : common;
        (isMean ? means : ofItsKind).Add(node);
    }

    /// <summary>The nodes of one depth: the means, the others that all scenarios share, and the rest.</summary>
    internal sealed record Depth(List<int> Means, List<int> Common, List<int> Varying);

    private struct Traits
    {
        public bool HasUnknown;
        public bool IsNonlinear;

        /// <summary>Whether it differs by scenario.</summary>
        public bool Varies;
        public short Depth;
    }
}
