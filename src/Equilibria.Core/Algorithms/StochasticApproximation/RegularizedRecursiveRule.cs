using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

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
    private const int MostIterations = 200;
    private const double RootPrecision = 1e-9;

    /// <summary>Roots change slowly, so this times the last one is usually just right of the next.</summary>
    private const double JustRight = 1.001;

    private double weight;
    private double root = 1;

    public static StepRule Create(StochasticApproximation method)
    {
        var constants = method.Constants;
        var settings = method.Settings;
        double scale = method.Lipschitz(1);
        return new RegularizedRecursiveRule(
            scale,
            lipschitz: method.Smoother is null ? _ => 1 : k => method.Lipschitz(k) / scale,
            noise: constants.Noise / scale,
            solutionNorm: settings.Number("solution-norm", () =>
                Kernels.Norm(constants.RoughSolution) + constants.Distance / 2
            ),
            error: constants.Distance * constants.Distance,
            firstWeight: settings.Number("eta", () => constants.Lipschitz) / scale,
            decay: settings.Number("eta-decay", 0.25, Allowed.PositiveBelow(0.5))
        );
    }

    /// <summary>
    /// The bound is eₖ₊₁ = (1 − aγ)eₖ + b/γ − drift + dγ + fγ², which is least where 2fγ³ + (d − a·eₖ)γ² = b.
    /// </summary>
    public override (double Step, double Regularization) Next(long k)
    {
        double previous = k == 1 ? firstWeight : weight;
        weight = firstWeight * Math.Pow(k + 1, -decay);
        double steepness = weight + lipschitz(k);
        double squaredSteepness = steepness * steepness;

        // How far the regularized solution can have moved with the weight, squared.
        double drift = Math.Pow(solutionNorm * (previous - weight) / weight, 2);
        double a = weight / 2;
        double b = drift / weight;
        double d = drift * (squaredSteepness / weight - 2 * weight);
        double f = drift * squaredSteepness + noise * noise;
        double step = Math.Min(Root(2 * f, d - a * error, b), weight / (2 * squaredSteepness));
        error = (1 - a * step) * error + b / step - drift + d * step + f * step * step;
        return (step / scale, weight * scale);
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer("weight", ref weight);
        archive.Transfer("root", ref root);
        archive.Transfer("error", ref error);
    }

    /// <summary>
    /// The one positive root of cubic·γ³ + square·γ² = constant. To its right the cubic is convex and rising, so
    /// Newton's method descends to it.
    /// </summary>
    private double Root(double cubic, double square, double constant)
    {
        root = Math.Max(root * JustRight, -square / cubic);
        while (LeftSide(root) < constant)
        {
            root *= 2;
        }

        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            double change = (LeftSide(root) - constant) / ((3 * cubic * root + 2 * square) * root);
            root -= change;
            if (!(change > RootPrecision * root))
            {
                break;
            }
        }

        return root;

        double LeftSide(double step) => (cubic * step + square) * step * step;
    }
}
