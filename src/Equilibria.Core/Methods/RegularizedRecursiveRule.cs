using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// rrsa (Yousefian, Nedić and Shanbhag): ηₖ = η₀(k + 1)⁻ᵇ, and the step that minimizes a recursive bound eₖ on the
/// distance to the regularized solution. The step is clipped to ηₖ/(2(ηₖ + L)²), which for a large L would bind
/// forever. So the rule works on the map divided by <paramref name="scale"/>.
/// </summary>
internal sealed class RegularizedRecursiveRule(
    double scale,
    Func<long, double> lipschitz,
    double noise,
    double solutionNorm,
    double error,
    double firstWeight,
    double decay
) : StepRule
{
    private double weight,
        root = 1;

    public static StepRule Create(StochasticApproximation method)
    {
        var (constants, settings) = (method.Constants, method.Settings);
        double scale = method.Smoother is null ? constants.Lipschitz : method.Lipschitz(1);
        return new RegularizedRecursiveRule(
            scale,
            method.Smoother is null ? _ => 1 : k => method.Lipschitz(k) / scale,
            constants.Noise / scale,
            settings.Number("solution-norm", () => Kernels.Norm(constants.RoughSolution) + constants.Distance / 2),
            constants.Distance * constants.Distance,
            settings.Number("eta", () => constants.Lipschitz) / scale,
            settings.Number("eta-decay", 0.25, below: 0.5)
        );
    }

    public override (double Step, double Regularization) Next(long k)
    {
        double previous = k == 1 ? firstWeight : weight,
            eta = weight = firstWeight * Math.Pow(k + 1, -decay),
            spread = (eta + lipschitz(k)) * (eta + lipschitz(k));
        double drift = Math.Pow(solutionNorm * (previous - eta) / eta, 2),
            a = eta / 2,
            b = drift / eta,
            d = drift * (spread / eta - 2 * eta),
            f = drift * spread + noise * noise;
        double step = Math.Min(Root(2 * f, d - a * error, b), eta / (2 * spread));
        error = (1 - a * step) * error + b / step - drift + d * step + f * step * step;
        return (step / scale, eta * scale);
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer(ref weight, ref root);
        archive.Transfer(ref error);
    }

    /// <summary>
    /// The one positive root of cubic·γ³ + square·γ² = constant. To its right the cubic is convex and rising, so
    /// Newton's method descends to it.
    /// </summary>
    private double Root(double cubic, double square, double constant)
    {
        root = Math.Max(root * 1.001, -square / cubic);
        while ((cubic * root + square) * root * root < constant)
        {
            root *= 2;
        }

        for (int iteration = 0; iteration < 200; iteration++)
        {
            double change =
                ((cubic * root + square) * root * root - constant) / ((3 * cubic * root + 2 * square) * root);
            root -= change;
            if (!(change > 1e-9 * root))
            {
                break;
            }
        }

        return root;
    }
}
