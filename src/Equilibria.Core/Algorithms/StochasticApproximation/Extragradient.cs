using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// Stochastic extragradient (Korpelevich; Juditsky, Nemirovski and Tauvel): y = Π(x − γG(x, ξ)), then x ← Π(x − γG(y,
/// ξ′)), with γₖ = min(1/(2L), √e₀/(ν√k)). It needs only monotonicity. The answer is the average of the y with weights
/// k, or the last one where there is no noise.
/// </summary>
internal sealed class Extragradient : ProjectedMethod
{
    private readonly double[] lookAhead;
    private readonly double[] average;
    private readonly double longestStep;
    private readonly double distanceOverNoise;
    private long steps;

    public Extragradient(Run run)
        : base(run)
    {
        lookAhead = [.. X];
        average = [.. X];
        longestStep = Settings.Number("step", () => 0.5 / Constants.Lipschitz);
        distanceOverNoise = run.Problem.IsRandom ? Constants.Distance / Constants.Noise : double.PositiveInfinity;
    }

    public override ReadOnlySpan<double> Point => average;

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("average", average);
        archive.Transfer("steps", ref steps);
    }

    protected override void Advance()
    {
        long k = steps + 1;
        double step = Math.Min(longestStep, distanceOverNoise / Math.Sqrt(k));
        Sample(X);
        Kernels.Combine(-step, G, 1, X, lookAhead);
        Project(lookAhead);

        Sample(lookAhead);
        Kernels.AddScaled(-step, G, X);
        Project(X);

        bool isNoisy = double.IsFinite(distanceOverNoise);
        Kernels.Blend(average, lookAhead, isNoisy ? 2.0 / (k + 1) : 1, average);
        steps++;
    }
}
