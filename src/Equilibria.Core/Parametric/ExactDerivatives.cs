using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Parametric;

/// <summary>
/// One-sided derivatives of a solution's figures, by the implicit function theorem on its KKT conditions. The
/// derivatives of those come from the same model with the parameters as inputs.
/// </summary>
internal sealed class ExactDerivatives
{
    /// <summary>What the model has assumed must hold over this fraction of a parameter.</summary>
    private const double Reach = 1e-6;

    /// <summary>
    /// A kink is differentiated this fraction of the parameter further on, where it has taken a side.
    /// </summary>
    private const double PastKink = 1e-10;

    /// <summary>
    /// Two forms of the conditions agree if their rows differ by less than this fraction of their sizes.
    /// </summary>
    private const double Agreement = 1e-10;

    private readonly ParametricModel model;
    private readonly ParameterTangents tangents;
    private readonly double[] values;
    private readonly Oracle oracle;
    private double[]? rowsAtSolution;

    private ExactDerivatives(ParametricModel model, int count)
    {
        this.model = model;
        values = [.. model.Parameters];
        tangents = new ParameterTangents(model, count);
        oracle = new Oracle(model.Problem, new ComputePool(1));
    }

    /// <summary>It needs no solution. Null where the parameters cannot be inputs.</summary>
    public static ExactDerivatives? Prepare(Problem problem, string[] keys) =>
        problem is { Source: { } source, TwoStage: null }
        && ParametricModel.Build(source, keys, values: null, isForSolving: false) is { } model
            ? new(model, keys.Length)
            : null;

    /// <summary>
    /// Of one solution in all calls, on the side of a sign. Null if the model's form changes there, or the solution
    /// jumps.
    /// </summary>
    public double[]? Of(LinearizedSolution solution, int parameter, int sign)
    {
        double size = sign * (values[parameter] == 0 ? 1 : Math.Abs(values[parameter]));
        bool keepsForm = !tangents.HasJumps && TryMove(parameter, Reach * size);
        if (!TryMove(parameter, 0) || !keepsForm || (rowsAtSolution ??= RowsAt(solution)) is not { } rows)
        {
            return null;
        }

        // Past a kink, an infinite derivative would only look large. So it is first sought on the spot.
        double[]? derivatives = At(solution, rows, parameter, sign, nudge: 0);
        return derivatives is not null && tangents.HasKinks
            ? At(solution, rows, parameter, sign, PastKink * size)
            : derivatives;
    }

    private double[]? At(LinearizedSolution solution, double[] rows, int parameter, int sign, double nudge)
    {
        double[] z = [.. solution.Point];
        var change = new DataChange(z.Length);
        TryMove(parameter, nudge);
        tangents.OfConditions(oracle, solution.System, z, parameter, sign, change);
        if (!Kernels.AllFinite(change.Value) || solution.Linearization.Derivative(rows, change) is not { } ofUnknowns)
        {
            return null;
        }

        Kernels.AddScaled(Math.Abs(nudge), ofUnknowns, z);
        double[] derivatives = tangents.OfFigures(oracle, solution.OutcomeSamples, z, ofUnknowns);
        Kernels.Scale(sign, derivatives);
        return Kernels.AllFinite(derivatives) ? derivatives : null;
    }

    private bool TryMove(int parameter, double distance)
    {
        double[] moved = [.. values];
        moved[parameter] += distance;
        return model.TrySet(moved);
    }

    /// <summary>
    /// F at the solution. Null unless it is the solved problem's, from which a parameter of zero may have removed a
    /// kink.
    /// </summary>
    private double[]? RowsAt(LinearizedSolution solution)
    {
        var system = solution.System;
        var conditions = model.Problem.Conditions;
        if (!conditions.HasLayoutOf(system.Conditions))
        {
            return null;
        }

        double[] rows = new double[system.Size];
        oracle.Evaluator(conditions.Values).Evaluate(system.Samples, solution.Point, [], system.Widths.Current, rows);
        bool Differs(int i) =>
            !system.IsFixed(i) && !(Math.Abs(rows[i] - solution.Values[i]) <= Agreement * solution.RowSizes[i]);
        return Indices.Where(rows.Length, Differs) is [] ? rows : null;
    }
}
