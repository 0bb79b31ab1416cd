using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// csa (Yousefian, Nedić and Shanbhag): a constant step for as long as the transient error 2ᵗ∏qⱼ^Kⱼ·D² is above that
/// step's persistent error P(γ) = γ²ν²/(1 − q(γ)); then the step is multiplied by θ. The products underflow, so they
/// are kept as logarithms.
/// </summary>
internal sealed class CascadingRule : StepRule
{
    private readonly double modulus,
        lipschitz,
        noise,
        theta;
    private readonly bool isGradient;
    private double step,
        logTransient,
        remaining;

    public CascadingRule(
        double firstStep,
        double theta,
        double modulus,
        double lipschitz,
        double noise,
        double diameter,
        bool isGradient
    )
    {
        (step, this.theta, this.modulus, this.lipschitz, this.noise, this.isGradient, logTransient) = (
            firstStep,
            theta,
            modulus,
            lipschitz,
            noise,
            isGradient,
            2 * Math.Log(diameter)
        );
        while (!(LogPersistent() < logTransient))
        {
            step *= theta;
        }

        BeginRegime();
    }

    public static StepRule Create(StochasticApproximation method)
    {
        double modulus = method.RequireModulus(),
            lipschitz = Math.Max(method.Lipschitz(1), 1.001 * modulus);
        return new CascadingRule(
            method.Settings.Number("step", () => method.Cap(modulus, lipschitz)),
            method.Settings.Number("theta", 0.5, below: 1),
            modulus,
            lipschitz,
            method.Constants.Noise,
            method.Constants.Diameter,
            method.IsGradient
        );
    }

    public override (double Step, double Regularization) Next(long k)
    {
        while (remaining < 1)
        {
            (step, logTransient) = (step * theta, logTransient + Math.Log(2));
            BeginRegime();
        }

        remaining--;
        return (step, 0);
    }

    public override double Bound(MethodSettings constants) =>
        Math.Exp(logTransient - remaining * LogRate()) + Math.Exp(LogPersistent());

    public override void Transfer(Archive archive)
    {
        archive.Transfer(ref step, ref logTransient);
        archive.Transfer(ref remaining);
    }

    /// <summary>1 − q(γ).</summary>
    private double Contraction() =>
        isGradient ? modulus * step * (2 - step * lipschitz) : step * (2 * modulus - step * lipschitz * lipschitz);

    private double LogRate() => Contraction() < 1e-8 ? -Contraction() : Math.Log(1 - Contraction());

    private double LogPersistent() =>
        Contraction() > 0 ? Math.Log(step * step * noise * noise / Contraction()) : double.PositiveInfinity;

    /// <summary>Kₜ, which can be zero, and is infinite without noise.</summary>
    private void BeginRegime()
    {
        remaining = Math.Max(0, Math.Ceiling((LogPersistent() - logTransient) / LogRate()) - 1);
        logTransient += remaining * LogRate();
    }
}
