using Equilibria.LinearAlgebra;
using Equilibria.Modeling;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>
/// A model with one typical scenario taken as certain. It shows the shape of the model, and is never solved.
/// </summary>
internal static class TypicalModel
{
    /// <summary>In a graph of its own: each law at its median, and each column at its mean.</summary>
    public static ModelData Of(ModelData model)
    {
        var source = model.Graph;
        var target = new Graph { Places = source.Places };
        int[] leaves = Indices.Select(model.Variables.Length, i => target.Leaf(Op.Variable, i));
        var typical = model.Rewritten(roots => Rewriter.Apply(source, target, roots, Replace));
        return typical with
        {
            Graph = target,
            Variables = Indices.Select(leaves.Length, i => typical.Variables[i] with { Node = leaves[i] }),
            Constraints = [.. typical.Constraints, .. typical.MovingBounds],
            MovingBounds = [],
            Draws = [],
            HasStages = false,
        };

        int Replace(int node, int[] image) =>
            source[node] switch
            {
                { Op: Op.Variable, A: int i } => leaves[i],
                { Op: Op.Draw, A: int law } => target.Constant(Median(model.Sources[law])),
                { Op: Op.Cell, B: int column } => target.Constant(
                    Kernels.Sum(source.Columns[column]) / source.Columns[column].Length
                ),
                { Op: Op.Expectation or Op.Cvar or Op.Quantile, A: int operand } => image[operand],
                _ => Graph.None,
            };
    }

    private static double Median(Distribution law)
    {
        Span<double> middle = [0.5];
        law.Quantiles(middle);
        return middle[0];
    }
}
