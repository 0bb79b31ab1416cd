using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sets;

namespace Equilibria.Parametric;

/// <summary>
/// A model of one stage whose chosen parameters are inputs of its compiled programs, so that it is built and analysed
/// once for many of their values. It changes with them, and so serves one thread.
/// </summary>
internal sealed class ParametricModel
{
    private readonly Assumptions assumptions;
    private readonly MeanEvaluator boundEvaluator;
    private readonly double[] boundValues;

    private ParametricModel(ModelBuilder builder, Problem problem, bool isForSolving)
    {
        Problem = problem;
        Bounds = [.. builder.Parameters.Bounds];
        AssumedNodes = [.. builder.Parameters.Assumed.Keys];
        Parameters = builder.Graph.Parameters?.Values ?? [];
        boundValues = new double[Bounds.Length];
        boundEvaluator = new(new MeanProgram(problem.Model, BoundNodes), new ComputePool(1));

        // Where the conditions are affine and there are no kinks, the Jacobian alone shows what is convex.
        bool usesSigns = problem.Kinks.Count > 0 || (isForSolving && problem.Conditions.Jacobian?.IsAffine != true);
        assumptions = new(builder, usesSigns ? DataNodes() : []);
        HasConvexConstraints = isForSolving && (!usesSigns || problem.Structure.HasConvexConstraints);
        HasConvexCosts = isForSolving && usesSigns && problem.Structure.HasConvexCosts;
        TrySet([.. Parameters]);
    }

    /// <summary>Its bounds are those of the present parameters. Its model has wider ones, which hold for all.</summary>
    public Problem Problem { get; }

    /// <summary>Their present values.</summary>
    public double[] Parameters { get; }

    public ParametricBound[] Bounds { get; }

    /// <summary>See <see cref="ParameterUses.Assumed"/>.</summary>
    public int[] AssumedNodes { get; }

    public int[] BoundNodes => Array.ConvertAll(Bounds, bound => bound.Node);

    /// <summary>It grows whenever a bound moves.</summary>
    public int BoundsVersion { get; private set; }

    /// <summary>What is proved for every value that <see cref="TrySet"/> accepts.</summary>
    public bool HasConvexConstraints { get; }

    public bool HasConvexCosts { get; }

    /// <summary>
    /// Null for a model that must be built again for each value: one with two stages, leaders, or a chance constraint.
    /// </summary>
    /// <param name="source">The model's text.</param>
    /// <param name="keys">The parameters.</param>
    /// <param name="values">Their first values; null for the model's own.</param>
    /// <param name="isForSolving">False if only its derivatives are wanted.</param>
    /// <exception cref="InputException">The model has a mistake at these values.</exception>
    public static ParametricModel? Build(ModelSource source, string[] keys, double[]? values, bool isForSolving)
    {
        var builder = source.Keeping(keys, values);
        var model = builder.Finish();
        if (model.HasStages || model.HasLeaders || model.StartModel is not null)
        {
            return null;
        }

        var problem = new Problem(WithWidestBounds(Markets.Balance(model), builder.Parameters.Bounds));
        return isForSolving && problem.IsSampled ? null : new(builder, problem, isForSolving);
    }

    /// <summary>False if the model must be built again for these values, or they leave a variable no value.</summary>
    public bool TrySet(ReadOnlySpan<double> values)
    {
        if (!assumptions.HoldAt(values))
        {
            return false;
        }

        var conditions = Problem.Conditions;
        boundEvaluator.Evaluate(SampleSet.Exact([], []), [], [], [], boundValues);
        for (int k = 0; k < Bounds.Length; k++)
        {
            var (i, isUpper, _) = Bounds[k];
            ref double bound = ref (isUpper ? conditions.Upper : conditions.Lower)[i];
            BoundsVersion += bound == boundValues[k] ? 0 : 1;
            bound = boundValues[k];
            (isUpper ? Problem.Upper : Problem.Lower)[i] = bound;
        }

        return Array.TrueForAll(Bounds, bound =>
            BoxSet.LeavesAValue(conditions.Lower[bound.Variable], conditions.Upper[bound.Variable])
        );
    }

    /// <summary>Of a bound that moves, an analysis may use only the sign.</summary>
    private static ModelData WithWidestBounds(ModelData model, List<ParametricBound> bounds)
    {
        VariableData[] variables = [.. model.Variables];
        foreach (var (i, isUpper, _) in bounds)
        {
            variables[i] = isUpper
                ? variables[i] with
                {
                    Upper = Ranges.OfSign(variables[i].Upper).High,
                }
                : variables[i] with
                {
                    Lower = Ranges.OfSign(variables[i].Lower).Low,
                };
        }

        return model with
        {
            Variables = variables,
        };
    }

    /// <summary>Every function of the parameters whose sign an analysis may have asked for.</summary>
    private int[] DataNodes()
    {
        var graph = Problem.Model.Graph;
        var cone = graph.Cone([
            .. Problem.Model.SolvedRoots(),
            .. Problem.Conditions.Model.SolvedRoots(),
            .. BoundNodes,
        ]);
        return [.. cone.FindAll(node => graph.IsData(node) && !graph.IsConstant(node))];
    }
}
