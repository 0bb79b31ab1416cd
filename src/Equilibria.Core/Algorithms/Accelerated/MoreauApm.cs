using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// mvs-apm: vs-apm on the Moreau envelope, whose gradient is (x − z)/η with z the proximal point. z comes from Nₖ
/// stochastic steps of length η/j on f(z) + ‖z − x‖²/(2η). The paper leaves the second term's gradient out of those
/// steps, and counts j from 0.
/// </summary>
internal sealed class MoreauApm : AcceleratedMethod
{
    /// <summary>The best η is sought between these multiples of 1/μ.</summary>
    private const double LeastEta = 1e-9;

    private const double GreatestEta = 1e9;

    private const double EtaPrecision = 1e-9;

    private readonly double[] z;
    private readonly double eta;
    private readonly double condition;
    private readonly double a;
    private long j;

    public MoreauApm(Run run)
        : base(run)
    {
        double modulus = RequireModulus();
        z = [.. X];
        a = BatchParameter();
        if (Settings.Text("eta") == "optimal")
        {
            Settings.Used["eta"] = OptimalEta(modulus, Constants.Bound, Constants.Diameter, a);
        }

        eta = Settings.Number("eta", 1);
        condition = EnvelopeCondition(modulus, eta);
    }

    /// <summary>κ = 1 + 1/(μη).</summary>
    public static double EnvelopeCondition(double modulus, double eta) => 1 + 1 / (modulus * eta);

    /// <summary>
    /// The η that minimizes the constant 2Dηκ + 8κ^2.5·a·max(η²M², 4Δ²) of the paper's Lemma 3, with its D taken as
    /// M·Δ, a bound on the first gap.
    /// </summary>
    public static double OptimalEta(double modulus, double bound, double diameter, double a)
    {
        // Ternary search on the logarithm, in which the constant is convex.
        double low = Math.Log(LeastEta / modulus);
        double high = Math.Log(GreatestEta / modulus);
        while (high - low > EtaPrecision)
        {
            double left = low + (high - low) / 3;
            double right = high - (high - low) / 3;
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

        double Constant(double eta)
        {
            double fromFirstGap = 2 * bound * diameter * (eta + 1 / modulus);
            double innerError = Math.Pow(Math.Max(eta * bound, 2 * diameter), 2);
            return fromFirstGap + 8 * a * Math.Pow(EnvelopeCondition(modulus, eta), 2.5) * innerError;
        }
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("z", z);
        archive.Transfer("j", ref j);
    }

    protected override void Advance()
    {
        if (j == 0)
        {
            X.CopyTo(z, 0);
            Project(z);
        }

        // z ← prox(η/j, z − (η/j)(G + (z − x)/η))
        Sample(z);
        j++;
        Kernels.Blend(z, X, 1.0 / j, z);
        ProximalStep(eta / j, z);
        if (j < GeometricBatch(K, condition, a))
        {
            return;
        }

        // yₖ₊₁ = xₖ − ½(xₖ − z)
        Kernels.Blend(X, z, 0.5, X);
        Extrapolate(condition);
        j = 0;
    }
}
