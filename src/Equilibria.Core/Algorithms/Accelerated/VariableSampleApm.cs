using Equilibria.Problems;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// vs-apm: proximal steps of length 1/(2L) along batch means. Batches grow geometrically under strong convexity, and as
/// k^3.001 without it.
/// </summary>
internal sealed class VariableSampleApm : AcceleratedMethod
{
    private readonly double step;
    private readonly double condition;
    private readonly double growth;

    public VariableSampleApm(Run run)
        : base(run)
    {
        step = 0.5 / Constants.Lipschitz;
        condition = Math.Max(1, Constants.Lipschitz / Constants.StrongMonotonicity);
        growth = IsStronglyConvex ? BatchParameter() : Settings.Number("growth", 3.001, Allowed.NotNegative);
    }

    private bool IsStronglyConvex => double.IsFinite(condition);

    protected override void Advance()
    {
        double batch = IsStronglyConvex ? GeometricBatch(K, condition, growth) : PolynomialBatch(growth);
        if (SampleMean(X, batch))
        {
            ProximalStep(step, X);
            Extrapolate(condition);
        }
    }
}
