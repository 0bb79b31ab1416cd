using Equilibria.Verification.Checks;

namespace Equilibria.Verification;

/// <summary>
/// What a method hands to the <see cref="Verifier"/>. It rests on a <see cref="Solution"/>, or on the
/// <see cref="Basis"/> that it was measured against. Only a simulator, which has no terms to measure, needs neither.
/// </summary>
internal sealed record Candidate
{
    /// <summary>A solution of the model's conditions, or of their sample average approximation.</summary>
    public KktPoint? Solution { get; init; }

    /// <summary>The verdict on a solution that has been verified already.</summary>
    public Verdict? Basis { get; init; }

    /// <summary>
    /// How far the answer may be from the equilibrium, over max(1, |x|), and why the method came no closer.
    /// Null if the answer is the solution itself.
    /// </summary>
    public EstimatedError? Error { get; init; }

    /// <summary>The answer's variables, where they are not those of <see cref="Solution"/>.</summary>
    public double[]? Variables { get; init; }

    /// <summary>Whether each player's problem is proved convex, so that a KKT point is a best response.</summary>
    public bool IsConvex { get; init; }

    /// <summary>Whether to search for each player's best response to the answer.</summary>
    public bool SearchesResponses { get; init; }

    /// <summary>A search's samples are at least this many.</summary>
    public long LeastSearchSamples { get; init; }

    /// <summary>95% bounds on the players' regrets, where they are known without a search.</summary>
    public double[]? RegretBounds { get; init; }

    /// <summary>The players' expected costs at the answer, which a gap is relative to.</summary>
    public double[]? Costs { get; init; }

    /// <summary>What a pilot found, if anything is sampled.</summary>
    public HeavyTails? Tails { get; init; }

    /// <summary>Where the solution is an equilibrium of followers, their leaders.</summary>
    public LeaderClaim[] Leaders { get; init; } = [];

    /// <summary>Whether to look for other equilibria of those followers.</summary>
    public bool SeeksOtherResponses { get; init; }
}

internal sealed record EstimatedError(double Value, string Shortfall);
