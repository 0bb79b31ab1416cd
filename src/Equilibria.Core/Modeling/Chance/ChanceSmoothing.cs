using Equilibria.Modeling.Analysis;
using MathNet.Numerics.Distributions;

namespace Equilibria.Modeling.Chance;

/// <summary>
/// Makes the probabilities in a model's objectives and constraints smooth in its decisions. A condition's indicator is
/// a polynomial in those of its comparisons. Each of these becomes its <see cref="ComparisonProbability"/>, and they
/// are independent given the draws that are left. Reports keep their indicators.
/// </summary>
internal sealed class ChanceSmoothing
{
    private readonly ModelData model;
    private readonly Graph graph;
    private readonly List<Distribution> sources;
    private readonly ComparisonProbability probability;

    /// <summary>
    /// For each node that there was at the start, whether it holds a comparison of decisions outside any mean.
    /// </summary>
    private readonly bool[] jumps;
    private readonly bool[] holdsRecourse;

    private ChanceSmoothing(ModelData model)
    {
        this.model = model;
        graph = model.Graph;
        sources = [.. model.Sources];
        probability = new ComparisonProbability(model, sources);
        holdsRecourse = model.FindDependents(i => model.Variables[i].IsRecourse);
        jumps = new bool[graph.Count];
        for (int node = 0; node < jumps.Length; node++)
        {
            jumps[node] = IsComparison(graph, node);
            foreach (int operand in graph[node].Op.IsStatistic() ? [] : graph.Operands(node))
            {
                jumps[node] |= jumps[operand];
            }
        }
    }

    /// <summary>Only a comparison can take the floor of a decision.</summary>
    public static bool IsComparison(Graph graph, int node) =>
        graph[node].Op == Op.Floor && graph.Depends(node, Needs.Point);

    /// <summary>What is positive where a comparison holds.</summary>
    public static int GapOf(Graph graph, int comparison) =>
        graph.Subtract(graph[graph[comparison].A].A, graph[graph[comparison].A].B);

    /// <summary>
    /// From a model as written, and the same with its stages assigned. Null if it has no such probability.
    /// </summary>
    /// <exception cref="InputException">A probability or a quantile cannot be made smooth.</exception>
    public static ModelData? Apply(ModelData written, ModelData staged)
    {
        var graph = staged.Graph;
        var cone = graph.HasStatistics ? graph.Cone(written.SolvedRoots()) : [];
        if (
            cone.FindAll(node => graph[node].Op == Op.Quantile && graph.Depends(node, Needs.Point))
            is [int quantile, ..]
        )
        {
            throw graph.ErrorAt(
                graph[quantile].Origin,
                "a quantile of decisions may stand only in a report; to limit it, write probability(e <= limit) >= level"
            );
        }

        if (!cone.Exists(node => IsComparison(graph, node)))
        {
            return null;
        }

        var smoothing = new ChanceSmoothing(staged);
        var smooth = (written with { Reports = [] }).Rewritten(roots =>
            Rewriter.Apply(graph, roots, smoothing.Replace)
        );
        return smooth with
        {
            Constraints = Array.ConvertAll(smooth.Constraints, smoothing.InScores),
            Reports = written.Reports,
            Sources = [.. smoothing.sources],
            StartModel = ExpectedValueModel.Of(written),
        };
    }

    private int Replace(int node, int[] image)
    {
        var n = graph[node];
        if (n.Op != Op.Expectation || !jumps[n.A])
        {
            return Graph.None;
        }

        List<int> parts = graph.Cone([n.A]).FindAll(part => jumps[part]);
        var sourcesOf = parts
            .FindAll(part => IsComparison(graph, part))
            .ToDictionary(comparison => comparison, SourcesOf);
        var plainSources = parts
            .FindAll(part => !sourcesOf.ContainsKey(part))
            .SelectMany(part => graph.Operands(part).ToArray())
            .Where(operand => !jumps[operand])
            .SelectMany(operand => AffineInDraws.SourcesUnder(graph, operand));
        var uses = sourcesOf
            .Values.SelectMany(each => each)
            .Concat(plainSources)
            .CountBy(source => source)
            .ToDictionary();

        var smooth = new Dictionary<int, int>();
        foreach (int part in parts)
        {
            graph.Origin = graph[part].Origin;
            int[] operands = Array.ConvertAll(graph.Operands(part).ToArray(), each =>
                smooth.GetValueOrDefault(each, image[each])
            );
            smooth[part] = graph[part].Op switch
            {
                Op.Floor => probability
                    .Of(GapOf(graph, image[part]), sourcesOf[part].FindAll(source => uses[source] == 1))
                    .NodeIn(graph),
                Op.Gate => graph.Multiply(operands[0], operands[1]),
                _ => graph.Like(graph, part, operands),
            };
        }

        return graph.Depends(smooth[n.A], Needs.Sample) ? graph.Apply(Op.Expectation, smooth[n.A]) : smooth[n.A];
    }

    private List<int> SourcesOf(int comparison)
    {
        var under = AffineInDraws.SourcesUnder(graph, comparison);
        if (holdsRecourse[comparison])
        {
            throw graph.ErrorAt(
                graph[comparison].Origin,
                "outside a report, a condition may not hold recourse or a scenario's price: choosing where it fails is an integer problem. Limit a cvar instead"
            );
        }

        return under.Exists(source => model.Sources[source].Atoms is null)
            ? under
            : throw graph.ErrorAt(
                graph[comparison].Origin,
                "outside a report, a condition on decisions needs a continuous law, since its probability would jump. Limit a cvar instead"
            );
    }

    /// <summary>
    /// w·(Φ(u) − p) ≤ 0 becomes w·φ(z)·(u − z) ≤ 0 with z = Φ⁻¹(p). That has the same multiplier, and is nowhere flat.
    /// </summary>
    private ConstraintData InScores(ConstraintData constraint)
    {
        if (
            LinearTerms.Of(graph, constraint.Excess, _ => true) is not [var cdf, { Node: Graph.One } constant]
            || graph[cdf.Node].Op != Op.NormCdf
            || cdf.Node < jumps.Length
            || -constant.Weight / cdf.Weight is not (> 0 and < 1 and var level)
        )
        {
            return constraint;
        }

        double score = Normal.InvCDF(0, 1, level);
        int beyond = graph.Subtract(graph[cdf.Node].A, graph.Constant(score));
        return constraint with { Excess = graph.Scale(cdf.Weight * Normal.PDF(0, 1, score), beyond) };
    }
}
