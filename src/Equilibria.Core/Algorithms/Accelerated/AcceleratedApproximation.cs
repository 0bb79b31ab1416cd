using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// ac-sa (Ghadimi and Lan), with αₜ = 2/(t + 1) and γₜ = 8L/(t(t + 1)). Without strong convexity γₜ is kept above
/// 2ν/(D√t), which stands in for the paper's choice that needs the number of steps beforehand.
/// </summary>
internal sealed class AcceleratedApproximation : ProjectedMethod
{
    private readonly double[] aggregate;
    private readonly double[] middle;
    private readonly double modulus;
    private readonly double lipschitz;
    private readonly double noiseFloor;
    private long steps;

    public AcceleratedApproximation(Run run)
        : base(run, proximal: true)
    {
        RequireGradient();
        aggregate = [.. X];
        middle = [.. X];
        lipschitz = Constants.Lipschitz;
        modulus = Math.Max(0, Constants.StrongMonotonicity - (Regularizer?.StrongConvexity ?? 0));
        noiseFloor = modulus > 0 ? 0 : 2 * Constants.Noise / Constants.Diameter;
    }

    public override ReadOnlySpan<double> Point => aggregate;

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("aggregate", aggregate);
        archive.Transfer("steps", ref steps);
    }

    protected override void Advance()
    {
        double t = steps + 1;
        double alpha = 2 / (t + 1);
        double gamma = Math.Max(8 * lipschitz / (t * (t + 1)), noiseFloor / Math.Sqrt(t));
        double towardsX = alpha * ((1 - alpha) * modulus + gamma) / (gamma + (1 - alpha * alpha) * modulus);
        Kernels.Blend(aggregate, X, towardsX, middle);
        Sample(middle);

        double step = alpha / (modulus + gamma);
        Kernels.Blend(X, middle, step * modulus, X);
        ProximalStep(step, X);
        Kernels.Blend(aggregate, X, alpha, aggregate);
        steps++;
    }
}
