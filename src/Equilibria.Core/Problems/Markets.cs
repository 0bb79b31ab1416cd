using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// Puts each market's relation into the units in which its price enters the objectives. A market may count megawatts
/// where profits count a year's hours, and an equality may be written either way round. Neither changes an equilibrium,
/// but only with matching units and signs is the map of price takers monotone.
/// </summary>
internal static class Markets
{
    public static ModelData Balance(ModelData model)
    {
        int[] prices = Indices.Where(model.Variables.Length, i => model.Variables[i].IsPrice);
        if (prices.Length == 0 || Jacobian(new Problem(TypicalModel.Of(model))) is not { } jacobian)
        {
            return model;
        }

        VariableData[] variables = [.. model.Variables];
        foreach (int price in prices)
        {
            ref var variable = ref variables[price];
            double factor = Factor(jacobian, price, model.Variables);
            bool isAllowed = factor > 0 || (factor < 0 && double.IsNegativeInfinity(variable.Lower));
            if (isAllowed && double.IsFinite(factor))
            {
                model.Graph.Origin = variable.Origin;
                variable = variable with { Map = model.Graph.Scale(factor, variable.Map) };
            }
        }

        model.Graph.Origin = Graph.None;
        return model with { Variables = variables };
    }

    /// <summary>
    /// The factor that makes a price's row most nearly the negative of its column, over the decisions in both. Without
    /// any, it is the sign that makes the row rise with the price.
    /// </summary>
    private static double Factor(SparseMatrix jacobian, int price, VariableData[] variables)
    {
        var pattern = jacobian.Pattern;
        var column = new Dictionary<int, double>();
        for (int k = pattern.ByColumn.Starts[price]; k < pattern.ByColumn.Starts[price + 1]; k++)
        {
            column[pattern.ByColumn.Rows[k]] = jacobian.Values[pattern.ByColumn.Entries[k]];
        }

        double products = 0;
        double squares = 0;
        for (int k = pattern.Starts[price]; k < pattern.Starts[price + 1]; k++)
        {
            int other = pattern.Columns[k];
            if (!variables[other].IsPrice && column.GetValueOrDefault(other) != 0)
            {
                products -= jacobian.Values[k] * column[other];
                squares += jacobian.Values[k] * jacobian.Values[k];
            }
        }

        return squares > 0 ? products / squares : Math.CopySign(1, jacobian.Values[pattern.Starts[price]]);
    }

    /// <summary>Of the map at the start; null if it is too dense to write out.</summary>
    private static SparseMatrix? Jacobian(Problem typical)
    {
        if (SparseDerivative.Of(typical.Model.Graph, typical.Programs.Roots(Quantity.Map)) is not { } derivative)
        {
            return null;
        }

        var added = new double[derivative.Nodes.Count];
        var program = new MeanProgram(typical.Model, [.. derivative.Nodes]);
        new MeanEvaluator(program, new ComputePool(1)).Evaluate(SampleSet.Exact([], []), typical.Start, [], [], added);
        for (int k = 0; k < added.Length; k++)
        {
            derivative.Numbers.Values[derivative.Entries[k]] += added[k];
        }

        return derivative.Numbers;
    }
}
