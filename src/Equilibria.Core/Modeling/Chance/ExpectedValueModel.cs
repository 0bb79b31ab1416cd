using Equilibria.Modeling.Analysis;

namespace Equilibria.Modeling.Chance;

/// <summary>
/// Far from where its condition changes, a probability is too flat to steer by. So a model with one starts from the
/// solution of another, in which each comparison must go the wanted way in a typical scenario.
/// </summary>
internal static class ExpectedValueModel
{
    public static ModelData Of(ModelData model)
    {
        var graph = model.Graph;
        bool[] holds = graph.FindDependents(node => node.Op == Op.Floor && (node.Needs & Needs.Point) != 0);
        var wanted = new List<ConstraintData>();
        foreach (
            int root in model
                .Costs()
                .Concat(model.Constraints.Where(each => !each.IsEquality).Select(each => each.Excess))
        )
        {
            Collect(root, sign: 1);
        }

        var kept = model with
        {
            Constraints = [.. model.Constraints.Where(each => !holds[each.Excess]), .. wanted],
            Reports = [],
        };
        return kept.Rewritten(roots =>
            Rewriter.Apply(graph, roots, (node, _) =>
                ChanceSmoothing.IsComparison(graph, node) ? Graph.One : Graph.None
            )
        );

        // The sign is 1 for a node that is wanted low.
        void Collect(int node, double sign)
        {
            foreach (var term in LinearTerms.Of(graph, node, part => holds[part]).FindAll(term => holds[term.Node]))
            {
                double own = Math.Sign(sign * term.Weight);
                if (ChanceSmoothing.IsComparison(graph, term.Node))
                {
                    wanted.Add(
                        new(
                            "",
                            graph.Scale(own, ChanceSmoothing.GapOf(graph, term.Node)),
                            IsEquality: false,
                            Graph.None,
                            graph[term.Node].Origin
                        )
                    );
                }
                else if (graph[term.Node].Op is Op.Expectation or Op.Gate)
                {
                    Array.ForEach(graph.Operands(term.Node).ToArray(), operand => Collect(operand, own));
                }
            }
        }
    }
}
