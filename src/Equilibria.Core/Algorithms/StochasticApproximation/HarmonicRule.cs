namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>γₖ = α/k. hsa takes any α; ssg is the case α = 1/μ.</summary>
internal sealed class HarmonicRule(double scale) : StepRule
{
    public static StepRule Scaled(StochasticApproximation method) =>
        new HarmonicRule(method.Settings.Number("step", () => 1 / method.RequireModulus()));

    public static StepRule OfModulus(StochasticApproximation method) => new HarmonicRule(1 / method.RequireModulus());

    public override (double Step, double Regularization) Next(long k) => (scale / k, 0);
}
