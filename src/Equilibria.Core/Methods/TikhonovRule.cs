namespace Equilibria.Methods;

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
        double a = settings.Number("step-decay", 0.65, below: 1),
            b = settings.Number("eta-decay", 0.3, below: 0.5);
        if (a <= b || a + b >= 1)
        {
            throw new InputException("itr needs step-decay above eta-decay, and their sum below 1");
        }

        return new TikhonovRule(
            settings.Number("step", () => 0.5 / method.Lipschitz(1)),
            a,
            settings.Number("eta", () => 0.5 * method.Constants.Lipschitz),
            b
        );
    }

    public override (double Step, double Regularization) Next(long k) =>
        (firstStep * Math.Pow(k, -stepDecay), firstWeight * Math.Pow(k, -weightDecay));
}
