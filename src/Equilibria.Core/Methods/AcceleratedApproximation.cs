using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// ac-sa (Ghadimi and Lan), with αₜ = 2/(t + 1) and γₜ = 8L/(t(t + 1)). Without strong convexity γₜ is kept above
/// 2ν/(D√t), which stands in for the paper's choice that needs the number of steps beforehand.
/// </summary>
internal sealed class AcceleratedApproximation : ProjectedMethod
{
    private readonly double[] aggregate,
        middle;
    private readonly double modulus,
        lipschitz,
        noiseFloor;
    private long t;

    public AcceleratedApproximation(Run run)
        : base(run, proximal: true)
    {
        RequireGradient();
        (aggregate, middle, lipschitz) = ([.. X], [.. X], Constants.Lipschitz);
        modulus = Math.Max(0, Constants.StrongMonotonicity - (Regularizer?.StrongConvexity ?? 0));
        noiseFloor = modulus > 0 ? 0 : 2 * Constants.Noise / Constants.Diameter;
    }

    public override ReadOnlySpan<double> Point => aggregate;

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer(aggregate);
        archive.Transfer(ref t);
    }

    protected override void Advance()
    {
        double alpha = 2.0 / (t + 2),
            gamma = Math.Max(8 * lipschitz / ((t + 1.0) * (t + 2)), noiseFloor / Math.Sqrt(t + 1)),
            step = alpha / (modulus + gamma);
        Kernels.Blend(
            aggregate,
            X,
            alpha * ((1 - alpha) * modulus + gamma) / (gamma + (1 - alpha * alpha) * modulus),
            middle
        );
        Sample(middle);
        Kernels.Blend(X, middle, step * modulus, X);
        Kernels.AddScaled(-step, G, X);
        Prox(step, X);
        Kernels.Blend(aggregate, X, alpha, aggregate);
        t++;
    }
}
