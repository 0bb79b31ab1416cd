using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;

namespace Equilibria.Reformulation;

/// <summary>
/// The steps from a model, after its <see cref="Epigraphs"/>, to its KKT conditions, for one stage and for two. They
/// are taken in the order of the methods here. Each appends unknowns, so the way back is to keep the first ones.
/// </summary>
internal sealed class KktReformulation(ModelData model, Epigraphs? epigraphs)
{
    private KinkVariables? kinks;

    /// <summary>The unknowns that <see cref="RemoveKinks"/> has added.</summary>
    public List<KinkVariables.KinkVariable> KinkVariables => kinks?.All ?? [];

    /// <summary>The nodes that <see cref="Finish"/> has made into defined variables.</summary>
    public List<int> Definitions { get; private set; } = [];

    private int FirstKinkVariable => model.Variables.Length + model.Constraints.Length;

    /// <summary>The gradient of each player's Lagrangian, F + Σ λₖ∇gₖ, and then each constraint's slack, −gₖ.</summary>
    public int[] LagrangianRows(CompiledModel programs, Smoothing smoothing = Smoothing.None)
    {
        int[] rows =
            model.Constraints.Length == 0 ? new int[FirstKinkVariable] : [.. programs.Roots(Quantity.Constraints)];
        int[] map = programs.Roots(Quantity.Map, smoothing);
        for (int i = 0; i < map.Length; i++)
        {
            rows[i] = model.Graph.Add(map[i], rows[i]);
        }

        epigraphs?.SetSupportRows(rows);
        return rows;
    }

    /// <summary>
    /// Turns the kinks that are left into complementarity. Several lists of rows in one graph share the new unknowns.
    /// </summary>
    public int[] RemoveKinks(Graph graph, int[] rows) => (kinks ??= new(graph, FirstKinkVariable)).Reformulate(rows);

    public int[] WithKinkRows(int[] rows) => [.. rows, .. KinkVariables.ConvertAll(each => each.Row)];

    /// <summary>
    /// Adds defined variables, in a copy of the rows, and gives the recourse the first places.
    /// </summary>
    /// <param name="graph">The graph of the rows.</param>
    /// <param name="rows">One for each unknown so far.</param>
    /// <param name="squared">The sums that a cost squares, which become defined variables.</param>
    /// <param name="savesFill">Whether long sums that many rows use do too.</param>
    public KktLayout Finish(Graph graph, int[] rows, HashSet<int> squared, bool savesFill)
    {
        Definitions = DefinedVariables.Choose(
            graph,
            rows,
            squared,
            savesFill && rows.Length > SolverSettings.LargestDenseOrder
        );
        bool needsCopy = Definitions.Count > 0;
        var compact = needsCopy
            ? new Graph
            {
                Columns = graph.Columns,
                Places = graph.Places,
                Parameters = graph.Parameters,
            }
            : graph;
        int[] all = needsCopy ? DefinedVariables.Copy(graph, compact, rows, Definitions) : [.. rows];
        var (lower, upper) = Bounds(all.Length);

        // An unknown that its bounds fix has no condition to meet, and its row may well be infinite.
        for (int i = 0; i < model.Variables.Length; i++)
        {
            all[i] = lower[i] == upper[i] ? Graph.Zero : all[i];
        }

        var layout = new KktLayout(model, compact, all, lower, upper, Indices.Select(all.Length, i => i), Recourse: 0)
        {
            FirstDefined = rows.Length,
        };
        return model.HasStages ? WithRecourseFirst(layout, IsRecourse(graph)) : layout;
    }

    private static KktLayout WithRecourseFirst(KktLayout layout, List<bool> isRecourse)
    {
        int[] recourse = Indices.Where(layout.Size, i => isRecourse[i]);
        int[] numbers = [.. recourse, .. Indices.Where(layout.Size, i => !isRecourse[i])];
        var source = layout.Graph;
        var target = new Graph { Places = source.Places };
        int[] places = KktLayout.Inverse(numbers);
        int[] rows = Rewriter.Apply(source, target, InOrder(layout.Rows), (node, _) =>
            source[node].Op == Op.Variable ? target.Leaf(Op.Variable, places[source[node].A]) : Graph.None
        );
        return new(layout.Model, target, rows, InOrder(layout.Lower), InOrder(layout.Upper), numbers, recourse.Length)
        {
            FirstDefined = layout.FirstDefined,
        };

        T[] InOrder<T>(T[] byNumber) => Array.ConvertAll(numbers, i => byNumber[i]);
    }

    /// <summary>An auxiliary unknown is recourse if its value differs by scenario.</summary>
    private List<bool> IsRecourse(Graph graph)
    {
        List<bool> isRecourse =
        [
            .. Array.ConvertAll(model.Variables, each => each.IsRecourse),
            .. Array.ConvertAll(model.Constraints, each => each.IsRecourse),
        ];
        Append(KinkVariables.ConvertAll(each => each.Value));
        Append(Definitions);
        return isRecourse;

        void Append(List<int> values)
        {
            bool[] varies = StageAssignment.Varying(graph, i => i < isRecourse.Count && isRecourse[i]);
            values.ForEach(value => isRecourse.Add(varies[value]));
        }
    }

    private (double[] Lower, double[] Upper) Bounds(int size)
    {
        double[] lower = Kernels.Filled(size, double.NegativeInfinity);
        double[] upper = Kernels.Filled(size, double.PositiveInfinity);
        for (int i = 0; i < model.Variables.Length; i++)
        {
            lower[i] = model.Variables[i].Lower;
            upper[i] = model.Variables[i].Upper;
        }

        for (int k = 0; k < model.Constraints.Length; k++)
        {
            lower[model.Variables.Length + k] = model.Constraints[k].LeastMultiplier;
        }

        for (int k = 0; k < KinkVariables.Count; k++)
        {
            (lower[FirstKinkVariable + k], upper[FirstKinkVariable + k]) = KinkVariables[k].Bounds;
        }

        return (lower, upper);
    }
}
