using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// Rewrites sums whose convexity is hidden by terms that cancel. E[e²] − E[e]² becomes the variance E[(e − E[e])²].
/// Kinks at one place become one kink, since max(a, b) and min(a, b) are (a + b)/2 ± |a − b|/2.
/// </summary>
internal sealed class CanonicalSums
{
    private readonly Graph graph;

    /// <summary>
    /// For each node that there was at the start, whether a kink or a squared mean is among its terms.
    /// </summary>
    private readonly bool[] holds;
    private readonly int count;

    private CanonicalSums(Graph graph)
    {
        this.graph = graph;
        count = graph.Count;
        holds = new bool[count];
        for (int node = 0; node < count; node++)
        {
            holds[node] = IsKink(node) || MeanSquared(node) is not null;
            foreach (int operand in LinearTerms.IsLinearOperation(graph, node) ? graph.Operands(node) : [])
            {
                holds[node] |= holds[operand];
            }
        }
    }

    public static ModelData Apply(ModelData model)
    {
        var sums = new CanonicalSums(model.Graph);
        var averaged = model.Costs().ToHashSet();
        averaged.ExceptWith([.. model.Excesses(), .. model.MapEntries()]);
        return model.Rewritten(roots => sums.Rewrite(roots, averaged));
    }

    private int[] Rewrite(int[] roots, HashSet<int> averaged)
    {
        var isWholeSum = new bool[count];
        Array.ForEach(roots, root => isWholeSum[root] = true);
        foreach (int node in graph.Cone(roots).FindAll(node => !LinearTerms.IsLinearOperation(graph, node)))
        {
            foreach (int operand in graph.Operands(node))
            {
                isWholeSum[operand] = true;
                averaged.Remove(operand);
            }
        }

        return Rewriter.Apply(graph, roots, (node, image) =>
            isWholeSum[node] && holds[node] ? Simplified(node, image, averaged.Contains(node)) : Graph.None
        );
    }

    private int Simplified(int sum, int[] image, bool isAveraged)
    {
        var terms = LinearTerms.Of(graph, sum, node => holds[node]);
        bool cancels = terms.Exists(term => term.Cancels && IsKink(term.Node));
        if (terms is [{ Node: var only }] && only == sum)
        {
            return Graph.None;
        }

        terms = terms.ConvertAll(term => term with { Node = term.Node == Graph.One ? Graph.One : image[term.Node] });
        bool hasVariance = CollectVariances(terms, isAveraged);
        bool hasMerged = MergeKinks(terms);
        return cancels || hasVariance || hasMerged ? LinearTerms.Sum(graph, terms) : Graph.None;
    }

    private bool IsKink(int node) => graph[node].Op is Op.Max or Op.Min or Op.Abs && graph.Depends(node, Needs.Point);

    /// <summary>The node E[e], if this one is its square.</summary>
    private int? MeanSquared(int node) =>
        graph[node] is { Op: Op.Multiply } n && n.A == n.B && graph[n.A].Op == Op.Expectation ? n.A : null;

    private bool IsSquareOf(int node, int root) => graph[node] is { Op: Op.Multiply } n && n.A == root && n.B == root;

    /// <summary>
    /// −c·E[e]² is c times the variance, less c·E[e²]. In a sum that is averaged anyway, e² stands for its mean.
    /// </summary>
    private bool CollectVariances(List<LinearTerm> terms, bool isAveraged)
    {
        bool hasChanged = false;
        for (int k = 0; k < terms.Count; k++)
        {
            if (MeanSquared(terms[k].Node) is not { } mean)
            {
                continue;
            }

            int operand = graph[mean].A;
            double weight = terms[k].Weight;
            int partner = terms.FindIndex(term =>
                term.Weight * weight < 0
                && (
                    graph[term.Node].Op == Op.Expectation
                        ? IsSquareOf(graph[term.Node].A, operand)
                        : isAveraged && IsSquareOf(term.Node, operand)
                )
            );
            if (partner < 0)
            {
                continue;
            }

            int deviation = graph.Subtract(operand, mean);
            terms[k] = new(graph.Apply(Op.Expectation, graph.Multiply(deviation, deviation)), -weight);
            terms[partner] = terms[partner] with { Weight = terms[partner].Weight + weight };
            hasChanged = true;
        }

        return hasChanged;
    }

    /// <summary>Kinks that bend the same way are left as they are.</summary>
    private bool MergeKinks(List<LinearTerm> terms)
    {
        var kinks = terms.FindAll(term => IsKink(term.Node));
        if (!kinks.Exists(kink => Bend(kink) > 0) || !kinks.Exists(kink => Bend(kink) < 0))
        {
            return false;
        }

        bool hasChanged = false;
        var gaps = kinks.ConvertAll(kink => new KinkTerm(
            kink,
            LinearTerms.Of(graph, Gap(kink.Node), _ => true).FindAll(term => term.Weight != 0)
        ));
        foreach (var alike in gaps.FindAll(each => each.Gap.Count > 0).GroupBy(each => each.Gap[0].Node))
        {
            List<KinkTerm> left = [.. alike];
            while (left is [var first, ..])
            {
                var same = left.FindAll(each => LinearTerms.Proportion(each.Gap, first.Gap) is not null);
                left.RemoveAll(same.Contains);
                if (same.Exists(each => Bend(each.Term) * Bend(first.Term) < 0))
                {
                    Merge(terms, same);
                    hasChanged = true;
                }
            }
        }

        return hasChanged;
    }

    private void Merge(List<LinearTerm> terms, List<KinkTerm> same)
    {
        double bend = 0;
        foreach (var (kink, gap) in same)
        {
            terms.Remove(kink);
            bend += Bend(kink) * Math.Abs(LinearTerms.Proportion(gap, same[0].Gap)!.Value);
            if (graph[kink.Node] is { Op: not Op.Abs } n)
            {
                terms.Add(new(graph.Add(n.A, n.B), kink.Weight / 2));
            }
        }

        terms.Add(new(graph.Apply(Op.Abs, Gap(same[0].Term.Node)), bend));
    }

    /// <summary>The coefficient of the absolute value of a kink's gap.</summary>
    private double Bend(LinearTerm kink) =>
        kink.Weight
        * graph[kink.Node].Op switch
        {
            Op.Max => 0.5,
            Op.Min => -0.5,
            _ => 1,
        };

    private int Gap(int kink) =>
        graph[kink].Op == Op.Abs ? graph[kink].A : graph.Subtract(graph[kink].A, graph[kink].B);

    private sealed record KinkTerm(LinearTerm Term, List<LinearTerm> Gap);
}
