namespace Equilibria.Modeling.Analysis;

/// <summary>Works out what a model decides before the draw, and what in each scenario.</summary>
internal static class StageAssignment
{
    /// <summary>
    /// Marks the prices and the constraints that differ by scenario. A model that needs no second stage comes back
    /// without its means, which objectives and reports imply anyway.
    /// </summary>
    public static ModelData Assign(ModelData model)
    {
        var graph = model.Graph;
        bool isPlain =
            !graph.HasStatistics
            && !Array.Exists(model.Variables, variable => variable.IsRecourse || variable.IsPrice)
            && !Array.Exists(model.Constraints, constraint => graph.Depends(constraint.Excess, Needs.Sample));
        if (isPlain)
        {
            return model;
        }

        bool[] varies = Varying(model);
        while (MarkPrices(model.Variables, varies))
        {
            varies = Varying(model);
        }

        model = model with
        {
            Constraints = Array.ConvertAll(model.Constraints, each => each with { IsRecourse = varies[each.Excess] }),
            MovingBounds = Array.ConvertAll(model.MovingBounds, each => each with { IsRecourse = true }),
        };
        return WithOneStage(model, varies) ?? model with { HasStages = true };
    }

    /// <summary>For each node, whether its value differs by scenario.</summary>
    public static bool[] Varying(ModelData model) =>
        Varying(model.Graph, i => i < model.Variables.Length && model.Variables[i].IsRecourse);

    /// <summary>The same where only some unknowns do. A direction stands for a scenario's data.</summary>
    public static bool[] Varying(Graph graph, Func<int, bool> isRecourse)
    {
        var varies = new bool[graph.Count];
        for (int node = 0; node < varies.Length; node++)
        {
            Cancellation.Poll(node);
            var n = graph[node];
            varies[node] = n.Op is Op.Draw or Op.Direction || (n.Op == Op.Variable && isRecourse(n.A));
            foreach (int operand in n.Op.IsStatistic() ? [] : graph.Operands(node))
            {
                varies[node] |= varies[operand];
            }
        }

        return varies;
    }

    /// <summary>
    /// Nodes with the same expectations as the roots, and without the means that enter them linearly.
    /// </summary>
    public static int[] WithoutOuterMeans(Graph graph, int[] roots, bool[] varies)
    {
        bool[] hasMean = graph.FindDependents(Op.Expectation);
        return Rewriter.Apply(graph, roots, (node, image) =>
        {
            var n = graph[node];
            return n.Op switch
            {
                _ when !hasMean[node] => node,
                Op.Expectation => image[n.A],
                Op.Add or Op.Subtract or Op.Sum => Graph.None,
                Op.Multiply when IsPlainFactor(n.A) || IsPlainFactor(n.B) => Graph.None,
                Op.Divide when IsPlainFactor(n.B) => Graph.None,
                _ => node,
            };
        });

        bool IsPlainFactor(int node) => !varies[node] && !hasMean[node];
    }

    /// <summary>
    /// The roots with each mean and each cvar taken as its operand: their values were one scenario certain.
    /// </summary>
    public static int[] WithoutStatistics(Graph graph, int[] roots) =>
        Rewriter.Apply(graph, roots, (node, image) => graph[node].Op.IsStatistic() ? image[graph[node].A] : Graph.None);

    /// <summary>
    /// True if some price has newly been found to differ by scenario, which may carry over to others.
    /// </summary>
    private static bool MarkPrices(VariableData[] variables, bool[] varies)
    {
        bool hasChanged = false;
        foreach (ref var variable in variables.AsSpan())
        {
            if (variable is { IsPrice: true, IsRecourse: false } && varies[variable.Map])
            {
                variable = variable with { IsRecourse = true };
                hasChanged = true;
            }
        }

        return hasChanged;
    }

    private static ModelData? WithOneStage(ModelData model, bool[] varies)
    {
        var graph = model.Graph;
        if (
            Array.Exists(model.Variables, variable => variable.IsRecourse)
            || Array.Exists(model.Constraints, constraint => graph.Depends(constraint.Excess, Needs.Sample))
        )
        {
            return null;
        }

        var plain = model.Rewritten(roots => WithoutOuterMeans(graph, roots, varies));
        bool keepsStatistics = graph
            .Cone([.. plain.SolvedRoots(), .. plain.ReportValues()])
            .Exists(node => graph[node].Op.IsStatistic());
        return keepsStatistics ? null : plain;
    }
}
