using Equilibria.Running;

namespace Equilibria.Methods;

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
internal struct MirrorSchedule(MirrorRule rule, double scale)
{
    private long k;

    /// <summary>αₖ.</summary>
    public double Alpha { get; private set; } = 1;

    /// <summary>The sum of the weights of the iterates 0..k.</summary>
    public double TotalWeight { get; private set; } = 1;

    public readonly long Steps => k;

    public readonly MirrorRule Rule => rule;

    public readonly double Step => scale * Alpha;

    /// <summary>The share of iterate k in the average of the iterates 0..k.</summary>
    public readonly double Share => 1 / (Alpha * TotalWeight);

    public void Advance()
    {
        k++;
        Alpha =
            rule == MirrorRule.Tseng ? 2.0 / (k + 2)
            : rule == MirrorRule.Nesterov ? Alpha * (Math.Sqrt(Alpha * Alpha + 4) - Alpha) / 2
            : 1 / Math.Sqrt(k + 1);
        TotalWeight += 1 / Alpha;
    }

    public void Transfer(Archive archive)
    {
        double alpha = Alpha,
            total = TotalWeight;
        archive.Transfer(ref k);
        archive.Transfer(ref alpha, ref total);
        (Alpha, TotalWeight) = (alpha, total);
    }
}
