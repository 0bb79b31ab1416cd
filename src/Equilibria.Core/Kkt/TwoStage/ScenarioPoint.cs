using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria.Kkt.TwoStage;

/// <summary>A value for every unknown of both stages, by place.</summary>
internal sealed record ScenarioPoint(Scenarios Scenarios, double[] First, LaneTable Recourse)
{
    /// <summary>From the written-out variables and multipliers. A scenario's multiplier is given per unit.</summary>
    public static ScenarioPoint OfExtensiveForm(
        ScenarioModel model,
        ExtensiveForm form,
        Scenarios scenarios,
        double[] z
    )
    {
        var conditions = model.Conditions;
        var point = new ScenarioPoint(
            scenarios,
            new double[conditions.Size - conditions.Recourse],
            new LaneTable(scenarios.Count, conditions.Recourse)
        );
        var constraints = form.Parts.Constraints;
        for (int row = 0; row < scenarios.Count; row++)
        {
            for (int i = 0; i < form.Parts.Variables.Length; i++)
            {
                point.At(conditions.PlaceOfVariable(i), row) = z[form.Variable(i, row)];
            }

            for (int k = 0; k < constraints.Length; k++)
            {
                double probability = constraints[k].IsRecourse ? scenarios.Weights[row, 0] : 1;
                point.At(conditions.PlaceOfMultiplier(k), row) =
                    z[form.Model.Variables.Length + form.Constraint(k, row)] / probability;
            }
        }

        point.Recourse.Pad();
        return point;
    }

    public ref double At(int place, int scenario) =>
        ref place < Recourse.Columns ? ref Recourse[scenario, place] : ref First[place - Recourse.Columns];

    public double Mean(int place) =>
        place < Recourse.Columns ? Recourse.Mean(place, Scenarios.Weights) : First[place - Recourse.Columns];

    public LaneTable Evaluate(StatedProgram program) =>
        program.Evaluate(Scenarios.Draws, Scenarios.Weights, First, Recourse);

    /// <summary>The means of the stated variables, multipliers, costs and reports.</summary>
    public double[] Figures(ScenarioModel model)
    {
        var outcomes = Evaluate(model.Outcomes);
        return
        [
            .. Array.ConvertAll(model.StatedPlaces, Mean),
            .. Indices.Select(outcomes.Columns, k =>
                WithoutRoundingNoise(outcomes.Mean(k, Scenarios.Weights), outcomes.Column(k))
            ),
        ];
    }

    /// <summary>What rounding has left of a zero, such as a price taker's profit, is reported as zero.</summary>
    private double WithoutRoundingNoise(double mean, double[] values)
    {
        const double Negligible = 1e-13;
        double meanSize = Kernels.Dot(Scenarios.Weights.Column(0), Array.ConvertAll(values, Math.Abs));
        return Math.Abs(mean) < Negligible * meanSize ? 0 : mean;
    }
}
