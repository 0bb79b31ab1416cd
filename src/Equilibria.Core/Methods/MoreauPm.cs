using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// mvs-pm, for sets that need not be bounded: xₖ₊₁ is the proximal point of xₖ, found by Nₖ = ⌊N₀ρ⁻ᵏ⌋ stochastic steps
/// of length min(1/((j + 1)ln(j + 1)), (μ + 1/η)/M₁²). M₁, the rate at which the inner problem's gradient grows, is
/// taken as L + 1/η.
/// </summary>
internal sealed class MoreauPm : ProjectedMethod
{
    private readonly double[] z;
    private readonly double eta,
        firstBatch,
        rho,
        cap;
    private long j,
        k;

    public MoreauPm(Run run)
        : base(run, proximal: true)
    {
        RequireGradient();
        double modulus = RequireModulus();
        (z, eta, firstBatch) = ([.. X], Settings.Number("eta", 1), Settings.Number("batch", 20));
        (rho, cap) = (
            Settings.Number("rho", 1 - 0.5 / (1 + 1 / (modulus * eta)), below: 1),
            (modulus + 1 / eta) / Math.Pow(Constants.Lipschitz + 1 / eta, 2)
        );
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer(z);
        archive.Transfer(ref j, ref k);
    }

    protected override void Advance()
    {
        Sample(z);
        j++;
        double step = Math.Min(1 / ((j + 1) * Math.Log(j + 1)), cap);
        Kernels.Blend(z, X, step / eta, z);
        Kernels.AddScaled(-step, G, z);
        Prox(step, z);
        if (j < Math.Floor(firstBatch * Math.Pow(rho, -k)))
        {
            return;
        }

        z.CopyTo(X, 0);
        (j, k) = (0, k + 1);
    }
}
