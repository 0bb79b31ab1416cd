using Equilibria.Problems;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// itr: γₖ = γ₀k⁻ᵃ and ηₖ = η₀k⁻ᵇ with a &gt; b and a + b &lt; 1, which tends to the least-norm solution of a merely
/// monotone problem.
/// </summary>
internal sealed class TikhonovRule(double firstStep, double stepDecay, double firstWeight, double weightDecay)
    : StepRule
{
    public static StepRule Create(StochasticApproximation method)
    {
        var settings = method.Settings;
        double stepDecay = settings.Number("step-decay", 0.65, Allowed.PositiveBelow(1));
        double weightDecay = settings.Number("eta-decay", 0.3, Allowed.PositiveBelow(0.5));
        if (stepDecay <= weightDecay || stepDecay + weightDecay >= 1)
        {
            throw new InputException("itr needs step-decay above eta-decay, and their sum below 1");
        }

        double firstStep = settings.Number("step", () => 0.5 / method.Lipschitz(1));
        double firstWeight = settings.Number("eta", () => 0.5 * method.Constants.Lipschitz);
        return new TikhonovRule(firstStep, stepDecay, firstWeight, weightDecay);
    }

    public override (double Step, double Regularization) Next(long k) =>
        (firstStep * Math.Pow(k, -stepDecay), firstWeight * Math.Pow(k, -weightDecay));
}
