using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Sampling;
using MathNet.Numerics.Distributions;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// Replaces the statistics of a quantity that is normal for every decision, such as a portfolio's return, by their
/// formulas in its mean m and deviation s. Its cvar is m + s·φ(z)/tail with z = Φ⁻¹(1 − tail), and its quantile is m +
/// s·Φ⁻¹(level).
/// </summary>
internal sealed class NormalClosedForms
{
    private readonly ModelData model;
    private readonly Graph graph;

    /// <summary>
    /// For each node that there was at the start, whether it holds recourse or a price that differs by scenario.
    /// </summary>
    private readonly bool[] holdsRecourse;
    private bool hasReplaced;

    private NormalClosedForms(ModelData model)
    {
        this.model = model;
        graph = model.Graph;
        holdsRecourse = model.FindDependents(i => model.Variables[i].IsRecourse);
    }

    public static ModelData Apply(ModelData model)
    {
        var forms = new NormalClosedForms(model);
        var replaced = model.Rewritten(roots => Rewriter.Apply(model.Graph, roots, forms.Replace));
        if (!forms.hasReplaced)
        {
            return model;
        }

        // An objective is a mean too, and samples of it would be all the error that is left.
        int[] costs = replaced.Costs();
        return replaced.WithCosts(
            Indices.Select(costs.Length, p => forms.NormalForm(model.Players[p].Cost, costs[p])?.Offset ?? costs[p])
        );
    }

    private int Replace(int node, int[] image)
    {
        var n = graph[node];
        if (!n.Op.IsStatistic())
        {
            return Graph.None;
        }

        int operand = image[n.A];
        bool isMeanSquare =
            n.Op == Op.Expectation && graph[operand].Op == Op.Multiply && graph[operand].A == graph[operand].B;
        if (NormalForm(node, isMeanSquare ? graph[operand].A : operand) is not { } form)
        {
            return Graph.None;
        }

        hasReplaced = true;
        if (n.Op == Op.Expectation)
        {
            return isMeanSquare ? MeanSquare(form) : form.Offset;
        }

        double level = graph.Value(n.B);
        double deviations =
            n.Op == Op.Quantile ? Normal.InvCDF(0, 1, level) : Normal.PDF(0, 1, Normal.InvCDF(0, 1, level)) / level;
        return graph.Add(form.Offset, graph.Scale(deviations, graph.Apply(Op.Sqrt, form.Variance(model))));
    }

    /// <summary>The offset of a deviation from the mean is a sum that cancels, which only its terms show.</summary>
    private int MeanSquare(AffineInDraws form)
    {
        int offset = LinearTerms.Sum(graph, LinearTerms.Of(graph, form.Offset, _ => true));
        return graph.Add(graph.Multiply(offset, offset), form.Variance(model));
    }

    /// <summary>Null unless normal draws are all that is random in it.</summary>
    private AffineInDraws? NormalForm(int written, int node)
    {
        if (holdsRecourse[written])
        {
            return null;
        }

        var sources = AffineInDraws.SourcesUnder(graph, node);
        return sources.TrueForAll(source => model.Sources[source].Family == LawFamily.Normal)
            ? AffineInDraws.OfNormals(model, node, sources)
            : null;
    }
}
