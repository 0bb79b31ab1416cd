using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// rsa (Yousefian, Nedić and Shanbhag): γₖ = γₖ₋₁(1 − cγₖ₋₁), the steps that minimize the bound on the error at every
/// k. For a Lipschitz map c = μ/2 and γ₀ = μe₀/(2ν²), capped for stability; in the nonsmooth form c = μ and γ₀ =
/// μD²/M², kept below 1/(2μ).
/// </summary>
internal sealed class RecursiveRule(double step, double rate, Func<long, double>? cap = null) : StepRule
{
    public static StepRule Create(StochasticApproximation method)
    {
        var (constants, modulus) = (method.Constants, method.RequireModulus());
        if (method.Settings.Choice("form", "smooth", "nonsmooth") == "nonsmooth")
        {
            return new RecursiveRule(
                method.Settings.Number(
                    "step",
                    () => Math.Min(modulus * Math.Pow(constants.Diameter / constants.Bound, 2), 0.499 / modulus),
                    below: 1 / modulus
                ),
                modulus
            );
        }

        double first = method.Settings.Number(
            "step",
            () =>
                Math.Min(
                    modulus * Math.Pow(constants.Distance / constants.Noise, 2) / 2,
                    method.Cap(modulus, Math.Max(modulus, method.Lipschitz(1)))
                ),
            below: 2 / modulus
        );
        return new RecursiveRule(
            first,
            modulus / 2,
            method.Smoother is null ? null : k => method.Cap(modulus, method.Lipschitz(k))
        );
    }

    public override (double Step, double Regularization) Next(long k)
    {
        double current = step;
        step *= 1 - rate * step;
        return (cap is null ? current : Math.Min(current, cap(k)), 0);
    }

    /// <summary>2ν²γₖ/μ. If γ₀ was capped, what that leaves of e₀ uncovered is added; it falls as γₖ².</summary>
    public override double Bound(MethodSettings constants)
    {
        double perStep = 2 * Math.Pow(constants.Known("noise"), 2) / constants.Known("mu"),
            first = constants.Known("step");
        return constants.Text("smoothing") == "iterative"
            ? double.NaN
            : perStep * step
                + Math.Max(0, Math.Pow(constants.Known("distance"), 2) - perStep * first) * Math.Pow(step / first, 2);
    }

    public override void Transfer(Archive archive) => archive.Transfer(ref step);
}
