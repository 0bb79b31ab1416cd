using Equilibria.Runtime;

namespace Equilibria.Algorithms.StochasticApproximation;

internal enum MirrorRule
{
    Tseng,
    Nesterov,
    Compact,
}

/// <summary>
/// The step rules of Nedić and Lee's mirror descent. Step k has the length <paramref name="scale"/>·αₖ, and iterate k
/// has the weight 1/αₖ in the answer. The scale is 1/μ for the two strongly convex rules. The paper's αₖ = 2/(k + 1)
/// contradicts its α₀ = 1; it is 2/(k + 2).
/// </summary>
internal sealed class MirrorSchedule(MirrorRule rule, double scale)
{
    private long k;
    private double alpha = 1;
    private double totalWeight = 1;

    /// <summary>αₖ.</summary>
    public double Alpha => alpha;

    /// <summary>The sum of the weights of the iterates 0..k.</summary>
    public double TotalWeight => totalWeight;

    public long Steps => k;

    public MirrorRule Rule => rule;

    public double Step => scale * alpha;

    /// <summary>The fraction of iterate k in the average of the iterates 0..k.</summary>
    public double Share => 1 / (alpha * totalWeight);

    public void Advance()
    {
        k++;
        alpha = rule switch
        {
            MirrorRule.Tseng => 2.0 / (k + 2),
            MirrorRule.Nesterov => alpha * (Math.Sqrt(alpha * alpha + 4) - alpha) / 2,
            _ => 1 / Math.Sqrt(k + 1),
        };
        totalWeight += 1 / alpha;
    }

    /// <summary>For Tseng's rule, whose weights have a closed sum.</summary>
    public void SkipTo(long step)
    {
        k = step;
        alpha = 2.0 / (k + 2);
        totalWeight = (k + 1.0) * (k + 4) / 4;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("k", ref k);
        archive.Transfer("alpha", ref alpha);
        archive.Transfer("total weight", ref totalWeight);
    }
}
