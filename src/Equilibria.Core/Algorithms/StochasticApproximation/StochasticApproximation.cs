using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// Projected stochastic approximation: x ← Π(x − γₖ(G(x, ξₖ) + ηₖx)). hsa, ssg, rsa, csa, itr and rrsa differ only in
/// their rules.
/// </summary>
internal sealed class StochasticApproximation : ProjectedMethod
{
    private readonly StepRule rule;
    private long k;

    public StochasticApproximation(Run run, Func<StochasticApproximation, StepRule> makeRule)
        : base(run) => rule = makeRule(this);

    public override ErrorBound Bound => new(rule.Bound(Settings));

    /// <summary>L at step k: the smoothed map's, if there is smoothing.</summary>
    public double Lipschitz(long step) => Smoother?.Lipschitz(step) ?? Constants.Lipschitz;

    /// <summary>
    /// The longest stable step. A gradient is co-coercive, which allows 1/L; a game's map is not, and can diverge
    /// beyond μ/L².
    /// </summary>
    public double Cap(double modulus, double lipschitz) =>
        IsGradient ? 1 / lipschitz : modulus / (lipschitz * lipschitz);

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("k", ref k);
        archive.Section("rule", rule.Transfer);
    }

    protected override void Advance()
    {
        Sample(X);
        k++;
        var (step, regularization) = rule.Next(k);
        if (regularization > 0)
        {
            Kernels.Scale(1 - step * regularization, X);
        }

        Kernels.AddScaled(-step, G, X);
        Project(X);
    }
}
