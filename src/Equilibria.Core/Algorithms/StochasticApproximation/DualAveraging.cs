using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// Nesterov's simple dual averages: xₖ₊₁ = Π(x₀ − (a/βₖ₊₁)·ΣG), with β₁ = 1, βₖ₊₁ = βₖ + 1/βₖ and a = D/M. The answer
/// is the plain average.
/// </summary>
internal sealed class DualAveraging : ProjectedMethod
{
    private readonly double[] origin;
    private readonly double[] sum;
    private readonly double[] average;
    private readonly double scale;
    private double beta = 1;
    private long k;

    public DualAveraging(Run run)
        : base(run, proximal: true)
    {
        origin = [.. X];
        sum = new double[X.Length];
        average = [.. X];
        scale = Settings.Number("step", () => Constants.Diameter / Constants.Bound);
    }

    public override ReadOnlySpan<double> Point => average;

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("sum", sum);
        archive.Transfer("average", average);
        archive.Transfer("beta", ref beta);
        archive.Transfer("k", ref k);
    }

    protected override void Advance()
    {
        Sample(X);
        k++;
        Kernels.AddScaled(1, G, sum);
        Kernels.Combine(-scale / beta, sum, 1, origin, X);
        Prox(k * scale / beta, X);
        beta += 1 / beta;
        Kernels.Blend(average, X, 1.0 / (k + 1), average);
    }
}
