using Equilibria.Algorithms.FirstOrder;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// The outer iteration of Jalilzadeh, Shanbhag, Blanchet and Glynn's accelerated methods: from each new yₖ₊₁, xₖ₊₁ =
/// yₖ₊₁ + βₖ(yₖ₊₁ − yₖ).
/// </summary>
internal abstract class AcceleratedMethod : ProjectedMethod
{
    private readonly double[] y;
    private readonly double[] answer;
    private double lambda;
    private long k = 1;

    protected AcceleratedMethod(Run run)
        : base(run, proximal: true)
    {
        RequireGradient();
        y = [.. X];
        answer = [.. X];
    }

    public override ReadOnlySpan<double> Point
    {
        get
        {
            y.CopyTo(answer, 0);
            Project(answer);
            return answer;
        }
    }

    /// <summary>The number of the outer step under way, from 1.</summary>
    protected long K => k;

    /// <summary>
    /// λₖ₊₁ and βₖ from λₖ, for the condition number κ; infinite κ gives the merely convex sequence. The paper's
    /// Algorithm 1 has κ where 4κ is right.
    /// </summary>
    public static (double Next, double Momentum) Momentum(double lambda, double condition)
    {
        double t = 1 - lambda * lambda / (4 * condition);
        double next = (t + Math.Sqrt(t * t + 4 * lambda * lambda)) / 2;
        double momentum = (lambda - 1) * (1 - next / (4 * condition)) / ((1 - 1 / (4 * condition)) * next);
        return (next, momentum);
    }

    /// <summary>Nₖ = ⌊ρ⁻ᵏ⌋ with ρ = 1 − 1/(2a√κ).</summary>
    public static double GeometricBatch(long k, double condition, double a)
    {
        double rho = 1 - 1 / (2 * a * Math.Sqrt(condition));
        return Math.Floor(Math.Pow(rho, -k));
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("y", y);
        archive.Transfer("lambda", ref lambda);
        archive.Transfer("k", ref k);
    }

    /// <summary>The a of <see cref="GeometricBatch"/>, which the theory needs above 2.</summary>
    protected double BatchParameter() => Settings.Number("a", 2.01, Allowed.Above(2));

    /// <summary>Nₖ = ⌊kᵃ⌋.</summary>
    protected double PolynomialBatch(double growth) => Math.Floor(Math.Pow(k, growth));

    /// <summary>Ends an outer step. <see cref="ProjectedMethod.X"/> holds yₖ₊₁ on entry, and xₖ₊₁ on return.</summary>
    protected void Extrapolate(double condition)
    {
        if (k == 1)
        {
            lambda = double.IsFinite(condition) ? 2 * Math.Sqrt(condition) : 1;
        }

        var (next, momentum) = Momentum(lambda, condition);
        for (int i = 0; i < y.Length; i++)
        {
            double reached = X[i];
            X[i] = reached + momentum * (reached - y[i]);
            y[i] = reached;
        }

        lambda = next;
        k++;
    }
}
