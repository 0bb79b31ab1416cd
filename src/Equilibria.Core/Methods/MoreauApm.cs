using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// mvs-apm: vs-apm on the Moreau envelope, whose gradient is (x − z)/η with z the proximal point. z comes from Nₖ
/// stochastic steps of length η/j on f(z) + ‖z − x‖²/(2η). The paper leaves the second term's gradient out of those
/// steps, and counts j from 0.
/// </summary>
internal sealed class MoreauApm : AcceleratedMethod
{
    private readonly double[] z;
    private readonly double eta,
        condition,
        a;
    private long j;

    public MoreauApm(Run run)
        : base(run)
    {
        double modulus = RequireModulus();
        (z, a) = ([.. X], Settings.Number("a", 2.01, above: 2));
        eta =
            Settings.Text("eta") == "optimal"
                ? Settings.Used["eta"] = OptimalEta(modulus, Constants.Bound, Constants.Diameter, a)
                : Settings.Number("eta", 1);
        condition = 1 + 1 / (modulus * eta);
    }

    /// <summary>
    /// The η that minimizes the constant 2Dηκ + 8κ^2.5·a·max(η²M², 4Δ²) of the paper's Lemma 3, with its D taken as
    /// M·Δ, a bound on the first gap.
    /// </summary>
    public static double OptimalEta(double modulus, double bound, double diameter, double a)
    {
        double low = Math.Log(1e-9 / modulus),
            high = Math.Log(1e9 / modulus);
        while (high - low > 1e-9)
        {
            double left = low + (high - low) / 3,
                right = high - (high - low) / 3;
            if (Constant(Math.Exp(left)) < Constant(Math.Exp(right)))
            {
                high = right;
            }
            else
            {
                low = left;
            }
        }

        return Math.Exp(low);

        double Constant(double eta) =>
            2 * bound * diameter * (eta + 1 / modulus)
            + 8 * a * Math.Pow(1 + 1 / (modulus * eta), 2.5) * Math.Pow(Math.Max(eta * bound, 2 * diameter), 2);
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer(z);
        archive.Transfer(ref j);
    }

    protected override void Advance()
    {
        if (j == 0)
        {
            X.CopyTo(z, 0);
            Project(z);
        }

        Sample(z);
        Kernels.Blend(z, X, 1.0 / ++j, z);
        Kernels.AddScaled(-eta / j, G, z);
        Prox(eta / j, z);
        if (j < GeometricBatch(K, condition, a))
        {
            return;
        }

        Kernels.Blend(X, z, 0.5, X);
        Extrapolate(condition);
        j = 0;
    }
}
