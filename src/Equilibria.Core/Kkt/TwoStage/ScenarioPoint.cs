using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria.Kkt.TwoStage;

/// <summary>A value for every unknown of both stages, by place.</summary>
internal sealed record ScenarioPoint(Scenarios Scenarios, double[] First, LaneTable Recourse)
{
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
