using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// vs-apm: proximal steps of length 1/(2L) along batch means. Batches grow geometrically under strong convexity, and as
/// k^3.001 without it.
/// </summary>
internal sealed class VariableSampleApm : AcceleratedMethod
{
    private readonly double step,
        condition,
        growth;

    public VariableSampleApm(Run run)
        : base(run)
    {
        (step, condition) = (
            0.5 / Constants.Lipschitz,
            Math.Max(1, Constants.Lipschitz / Constants.StrongMonotonicity)
        );
        growth = double.IsFinite(condition)
            ? Settings.Number("a", 2.01, above: 2)
            : Settings.Number("growth", 3.001, orLowest: true);
    }

    protected override void Advance()
    {
        if (
            SampleMean(
                X,
                double.IsFinite(condition) ? GeometricBatch(K, condition, growth) : Math.Floor(Math.Pow(K, growth))
            )
        )
        {
            ProximalStep(step, condition);
        }
    }
}
