using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// rsa (Yousefian, Nedić and Shanbhag): γₖ = γₖ₋₁(1 − cγₖ₋₁), the steps that minimize the bound on the error at every
/// k.
/// </summary>
/// <param name="step">γ₀.</param>
/// <param name="rate">c.</param>
/// <param name="cap">The longest stable step at each k, where that changes.</param>
internal sealed class RecursiveRule(double step, double rate, Func<long, double>? cap = null) : StepRule
{
    private const double JustBelowHalf = 0.499;

    public static StepRule Create(StochasticApproximation method)
    {
        double modulus = method.RequireModulus();
        return method.Settings.Choice("form", "smooth", "nonsmooth") == "smooth"
            ? Smooth(method, modulus)
            : Nonsmooth(method, modulus);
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
        if (constants.Text("smoothing") == "iterative")
        {
            return double.NaN;
        }

        double perStep = 2 * Math.Pow(constants.Known("noise"), 2) / constants.Known("mu");
        double first = constants.Known("step");
        double uncovered = Math.Max(0, Math.Pow(constants.Known("distance"), 2) - perStep * first);
        return perStep * step + uncovered * Math.Pow(step / first, 2);
    }

    public override void Transfer(Archive archive) => archive.Transfer("step", ref step);

    /// <summary>For a Lipschitz map: c = μ/2 and γ₀ = μe₀/(2ν²), capped for stability.</summary>
    private static RecursiveRule Smooth(StochasticApproximation method, double modulus)
    {
        double first = method.Settings.Number("step", BestFirstStep, Allowed.PositiveBelow(2 / modulus));
        return new(first, modulus / 2, method.Smoother is null ? null : k => method.Cap(modulus, method.Lipschitz(k)));

        double BestFirstStep()
        {
            double uncapped = modulus * Math.Pow(method.Constants.Distance / method.Constants.Noise, 2) / 2;
            return Math.Min(uncapped, method.Cap(modulus, Math.Max(modulus, method.Lipschitz(1))));
        }
    }

    /// <summary>c = μ and γ₀ = μD²/M², kept below 1/(2μ).</summary>
    private static RecursiveRule Nonsmooth(StochasticApproximation method, double modulus)
    {
        return new(method.Settings.Number("step", BestFirstStep, Allowed.PositiveBelow(1 / modulus)), modulus);

        double BestFirstStep()
        {
            double uncapped = modulus * Math.Pow(method.Constants.Diameter / method.Constants.Bound, 2);
            return Math.Min(uncapped, JustBelowHalf / modulus);
        }
    }
}
