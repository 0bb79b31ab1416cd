using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// mvs-pm, for sets that need not be bounded: xₖ₊₁ is the proximal point of xₖ, found by Nₖ = ⌊N₀ρ⁻ᵏ⌋ stochastic steps
/// of length min(1/((j + 1)ln(j + 1)), (μ + 1/η)/M₁²). M₁, the rate at which the inner problem's gradient grows, is
/// taken as L + 1/η.
/// </summary>
internal sealed class MoreauPm : ProjectedMethod
{
    private readonly double[] z;
    private readonly double eta;
    private readonly double firstBatch;
    private readonly double rho;
    private readonly double longestStep;
    private long j;
    private long k;

    public MoreauPm(Run run)
        : base(run, proximal: true)
    {
        RequireGradient();
        double modulus = RequireModulus();
        z = [.. X];
        eta = Settings.Number("eta", 1);
        firstBatch = Settings.Number("batch", 20);
        rho = Settings.Number("rho", 1 - 0.5 / MoreauApm.EnvelopeCondition(modulus, eta), Allowed.PositiveBelow(1));
        longestStep = (modulus + 1 / eta) / Math.Pow(Constants.Lipschitz + 1 / eta, 2);
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("z", z);
        archive.Transfer("j", ref j);
        archive.Transfer("k", ref k);
    }

    protected override void Advance()
    {
        Sample(z);
        j++;
        double step = Math.Min(1 / ((j + 1) * Math.Log(j + 1)), longestStep);
        Kernels.Blend(z, X, step / eta, z);
        ProximalStep(step, z);
        if (j < Math.Floor(firstBatch * Math.Pow(rho, -k)))
        {
            return;
        }

        z.CopyTo(X, 0);
        j = 0;
        k++;
    }
}
