using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Reformulation.Leaders;

/// <summary>
/// The sample average approximation of a model with one stage, as a model whose only law is the choice of a row of
/// draws.
/// </summary>
internal static class SampleAverage
{
    /// <summary>
    /// A kernel's width for a sample of some size, over the spread of its kink. A leader needs the slope of the
    /// followers' response, which is a density. Its error on N Sobol points falls as (hN)^(−3/2) at best, and its bias
    /// as h².
    /// </summary>
    public static double BandwidthFor(long samples) => Math.Pow(samples, -0.4);

    /// <summary>In a graph of its own.</summary>
    /// <param name="model">The model.</param>
    /// <param name="sources">The random quantity of each column of draws.</param>
    /// <param name="draws">The sample.</param>
    /// <param name="weights">Its probabilities.</param>
    public static ModelData Of(ModelData model, List<int> sources, LaneTable draws, double[] weights)
    {
        var source = model.Graph;
        var target = new Graph { Places = source.Places, Columns = [.. source.Columns] };
        int[] leaves = Indices.Select(model.Variables.Length, i => target.Leaf(Op.Variable, i));
        int row = target.Leaf(Op.Draw, 0);
        var listed = model.Rewritten(roots => Rewriter.Apply(source, target, roots, Replace));
        return listed with
        {
            Graph = target,
            Variables = Indices.Select(leaves.Length, i => listed.Variables[i] with { Node = leaves[i] }),
            Sources = [Distribution.Categorical(weights)],
            Draws = [],
        };

        int Replace(int node, int[] image)
        {
            var leaf = source[node];
            if (leaf.Op != Op.Draw)
            {
                return leaf.Op == Op.Variable ? leaves[leaf.A] : Graph.None;
            }

            target.Columns.Add(draws.Column(sources.IndexOf(leaf.A)));
            return target.Cell(row, target.Columns.Count - 1);
        }
    }

    /// <summary>
    /// Such a model with each kink that depends on the draw smoothed by a normal kernel. As sampled, the followers'
    /// response would be a staircase, with a local optimum for the leader on every step.
    /// </summary>
    /// <param name="listed">The model.</param>
    /// <param name="x">The variables at which the kinks' spread sets the kernels' widths.</param>
    /// <param name="bandwidth">Each width over that spread.</param>
    public static ModelData Smoothed(ModelData listed, double[] x, double bandwidth)
    {
        var graph = listed.Graph;
        var kinks = new Kinks(graph, graph.Cone(listed.SolvedRoots()));
        if (!kinks.AnyRandom)
        {
            return listed;
        }

        double[] spreads = Spreads(listed, kinks.Gaps(), x);
        return listed.Rewritten(roots => Rewriter.Apply(graph, kinks.Smooth(roots, Smoothing.Random), Replace));

        int Replace(int node, int[] image) =>
            graph[node] switch
            {
                { Op: Op.Width, A: int kink } => graph.Constant(bandwidth * spreads[kink]),
                { Op: Op.SoftPlus, A: int gap, B: int width } => PositivePart(
                        new(graph, image[gap]),
                        new(graph, image[width])
                    )
                    .NodeIn(graph),
                _ => Graph.None,
            };
    }

    /// <summary>
    /// E max(a + hZ, 0) = a·Φ(a/h) + h·φ(a/h). It has the third derivative that Newton's method needs here.
    /// </summary>
    private static Expr PositivePart(Expr gap, Expr width)
    {
        var score = gap / width;
        return gap * Expr.NormCdf(score) + width / Math.Sqrt(2 * Math.PI) * Expr.Exp(-0.5 * (score * score));
    }

    private static double[] Spreads(ModelData listed, int[] gaps, double[] x)
    {
        var graph = listed.Graph;
        var samples = SampleSet.Exact(listed.Sources, [0]);
        var moments = new double[2 * gaps.Length];
        var program = new MeanProgram(listed, [.. gaps, .. Array.ConvertAll(gaps, gap => graph.Multiply(gap, gap))]);
        new MeanEvaluator(program, new ComputePool(1)).Evaluate(samples, x, [], [], moments);
        return Indices.Select(gaps.Length, k =>
        {
            // A kink that no draw moves at this point has no spread to go by.
            double deviation = Math.Sqrt(moments[gaps.Length + k] - moments[k] * moments[k]);
            return deviation > 0 ? deviation : 1;
        });
    }
}
