using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// Gives the root and the logarithm of a mean their variational forms, in which the mean enters linearly. A root mean
/// square, such as a standard deviation, is the largest E⟨u, v⟩ with E‖u‖² ≤ 1, which stays smooth where it is zero.
/// log E[exp v] is the least t + E[exp(v − t)] − 1, which does not overflow. The unknowns u and t belong to no player:
/// by Danskin's theorem, each sees the right derivative with them held.
/// </summary>
internal sealed class NonlinearMeans
{
    private readonly Graph graph;
    private readonly AuxiliaryParts additions;
    private readonly bool[] varies;
    private readonly bool[] holdsMean;

    private NonlinearMeans(ModelData model)
    {
        graph = model.Graph;
        additions = new AuxiliaryParts(model);
        varies = StageAssignment.Varying(model);
        holdsMean = Uses.Holders(graph, Op.Expectation);
    }

    public static ModelData Apply(ModelData model)
    {
        var means = new NonlinearMeans(model);
        return means.additions.AddTo(model.Rewritten(roots => Rewriter.Apply(model.Graph, roots, means.Replace)));
    }

    private int Replace(int node, int[] image)
    {
        if (!holdsMean[node] || varies[node])
        {
            return Graph.None;
        }

        var n = graph[node];
        if (graph.IsNorm(node) && graph.NormEntries(n.A).Exists(entry => varies[entry.Node]))
        {
            return RootMeanSquare(graph.NormEntries(n.A), image);
        }

        return n.Op == Op.Log ? LogMeanExp(n.A, image) : Graph.None;
    }

    /// <summary>With the multiplier λ of its ball, u solves 2·λ·u = v in each scenario.</summary>
    private int RootMeanSquare(List<Graph.NormEntry> entries, int[] image)
    {
        int multiplier = additions.Variable(Role.Mean, Interval.All.NotNegative, Graph.None, isRecourse: false);
        int position = additions.LastVariable;
        List<int> products = [];
        List<int> squares = [];
        foreach (var (entry, weight) in entries)
        {
            int v = graph.Scale(weight, image[entry]);
            int u = additions.Variable(Role.Mean, Interval.All, Graph.None, isRecourse: true, own =>
                graph.Subtract(graph.Scale(2, graph.Multiply(multiplier, own)), v)
            );
            products.Add(graph.Multiply(u, v));
            squares.Add(graph.Multiply(u, u));
        }

        additions.SetMap(position, graph.Subtract(Graph.One, graph.Sum([.. squares])));
        return graph.Apply(Op.Expectation, graph.Sum([.. products]));
    }

    /// <summary>A positive factor of the mean becomes a term beside the logarithm.</summary>
    private int LogMeanExp(int operand, int[] image)
    {
        double factor = graph.IsScaled(operand) ? graph.Value(graph[operand].A) : 1;
        int mean = graph.IsScaled(operand) ? graph[operand].B : operand;
        if (factor <= 0 || graph[mean].Op != Op.Expectation || graph[graph[mean].A].Op != Op.Exp)
        {
            return Graph.None;
        }

        int exponent = image[graph[graph[mean].A].A];
        int t = additions.Variable(Role.Mean, Interval.All, Graph.None, isRecourse: false, own =>
            graph.Subtract(Graph.One, Ratio(own))
        );
        return graph.Sum([t, graph.Apply(Op.Expectation, Ratio(t)), graph.Constant(Math.Log(factor) - 1)]);

        int Ratio(int logarithm) => graph.Apply(Op.Exp, graph.Subtract(exponent, logarithm));
    }
}
