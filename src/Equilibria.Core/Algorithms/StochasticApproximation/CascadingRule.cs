using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// csa (Yousefian, Nedić and Shanbhag): a constant step for as long as the transient error 2ᵗ∏qⱼ^Kⱼ·D² is above that
/// step's persistent error P(γ) = γ²ν²/(1 − q(γ)); then the step is multiplied by θ. The products underflow, so they
/// are kept as logarithms.
/// </summary>
internal sealed class CascadingRule : StepRule
{
    /// <summary>L is kept this far above μ, since q would be zero where they are equal.</summary>
    private const double LeastCondition = 1.001;

    /// <summary>Below this, ln(1 − c) is −c to rounding, and 1 − c has lost c's digits.</summary>
    private const double TinyContraction = 1e-8;

    private readonly double modulus;
    private readonly double lipschitz;
    private readonly double noise;
    private readonly double theta;
    private readonly bool isGradient;
    private double step;

    /// <summary>The logarithm of the transient error at the end of this regime.</summary>
    private double logTransient;

    private double stepsLeft;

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
        step = firstStep;
        this.theta = theta;
        this.modulus = modulus;
        this.lipschitz = lipschitz;
        this.noise = noise;
        this.isGradient = isGradient;
        logTransient = 2 * Math.Log(diameter);
        while (!(LogPersistent < logTransient))
        {
            step *= theta;
        }

        BeginRegime();
    }

    /// <summary>1 − q(γ).</summary>
    private double Contraction =>
        isGradient ? modulus * step * (2 - step * lipschitz) : step * (2 * modulus - step * lipschitz * lipschitz);

    /// <summary>ln q(γ).</summary>
    private double LogRate => Contraction < TinyContraction ? -Contraction : Math.Log(1 - Contraction);

    /// <summary>ln P(γ).</summary>
    private double LogPersistent =>
        Contraction > 0 ? Math.Log(step * step * noise * noise / Contraction) : double.PositiveInfinity;

    public static StepRule Create(StochasticApproximation method)
    {
        double modulus = method.RequireModulus();
        double lipschitz = Math.Max(method.Lipschitz(1), LeastCondition * modulus);
        double firstStep = method.Settings.Number("step", () => method.Cap(modulus, lipschitz));
        double theta = method.Settings.Number("theta", 0.5, Allowed.PositiveBelow(1));
        return new CascadingRule(
            firstStep,
            theta,
            modulus,
            lipschitz,
            method.Constants.Noise,
            method.Constants.Diameter,
            method.IsGradient
        );
    }

    public override (double Step, double Regularization) Next(long k)
    {
        while (stepsLeft < 1)
        {
            step *= theta;
            logTransient += Math.Log(2);
            BeginRegime();
        }

        stepsLeft--;
        return (step, 0);
    }

    public override double Bound(MethodSettings constants) =>
        Math.Exp(logTransient - stepsLeft * LogRate) + Math.Exp(LogPersistent);

    public override void Transfer(Archive archive)
    {
        archive.Transfer("step", ref step);
        archive.Transfer("log transient", ref logTransient);
        archive.Transfer("steps left", ref stepsLeft);
    }

    /// <summary>Kₜ, which can be zero, and is infinite without noise.</summary>
    private void BeginRegime()
    {
        stepsLeft = Math.Max(0, Math.Ceiling((LogPersistent - logTransient) / LogRate) - 1);
        logTransient += stepsLeft * LogRate;
    }
}
