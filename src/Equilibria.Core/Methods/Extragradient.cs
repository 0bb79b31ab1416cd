using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// Stochastic extragradient (Korpelevich; Juditsky, Nemirovski and Tauvel): y = Π(x − γG(x, ξ)), then x ← Π(x − γG(y,
/// ξ′)), with γₖ = min(1/(2L), D/(ν√k)). It needs only monotonicity. The answer is the average of the y with weights k,
/// or the last one where there is no noise.
/// </summary>
internal sealed class Extragradient : ProjectedMethod
{
    private readonly double[] lookAhead,
        average;
    private readonly double longest,
        noisy;
    private long k;

    public Extragradient(Run run)
        : base(run)
    {
        (lookAhead, average, longest) = ([.. X], [.. X], Settings.Number("step", () => 0.5 / Constants.Lipschitz));
        noisy = run.Problem.IsRandom ? Constants.Distance / Constants.Noise : double.PositiveInfinity;
    }

    public override ReadOnlySpan<double> Point => average;

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer(average);
        archive.Transfer(ref k);
    }

    protected override void Advance()
    {
        double step = Math.Min(longest, noisy / Math.Sqrt(k + 1));
        Sample(X);
        Kernels.Combine(-step, G, 1, X, lookAhead);
        Project(lookAhead);
        Sample(lookAhead);
        Kernels.AddScaled(-step, G, X);
        Project(X);
        Kernels.Blend(average, lookAhead, double.IsFinite(noisy) ? 2.0 / (k + 2) : 1, average);
        k++;
    }
}
