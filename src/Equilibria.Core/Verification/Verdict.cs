namespace Equilibria.Verification;

/// <summary>What the <see cref="Verifier"/> has found. Its checks fill in the figures.</summary>
internal sealed class Verdict(Candidate candidate)
{
    /// <summary>Its solution may have negligible entries rounded to zero.</summary>
    public Candidate Candidate => candidate;

    public SolveStatus Status { get; set; } = SolveStatus.Stopped;

    /// <summary>Why the point is not taken for an equilibrium, or for an estimate of one; null if it is.</summary>
    public string? Refusal { get; set; } = candidate.Basis?.Refusal;

    /// <summary>Why the status is no answer; null if it is one.</summary>
    public string? Message { get; set; }

    public double? Residual { get; set; }

    /// <summary>NaN for a player whose best response was not sought.</summary>
    public double[]? Regrets { get; set; }

    /// <summary>Their 95% upper bounds in the true model, where anything is sampled.</summary>
    public double[]? RegretBounds { get; set; } = candidate.RegretBounds;

    /// <summary>The largest bound over max(1, |objective|), if the run is to stop on that.</summary>
    public double? Gap { get; set; }

    /// <summary>The variables after some players who gain have moved; null if none gains.</summary>
    public double[]? BetterResponses { get; set; }

    /// <summary>What each of the candidate's leaders was seen to gain.</summary>
    public List<double> LeaderRegrets { get; } = [];

    /// <summary>
    /// Whether another equilibrium of the followers is worse for a leader. Its objective then jumps at the point.
    /// </summary>
    public bool DependsOnSelection { get; set; }

    /// <summary>The variables that were seen to have other values which serve the leaders as well.</summary>
    public SortedSet<int> Undetermined { get; } = [];

    public List<string> Warnings { get; } = [];

    public Optimality Optimality => candidate.IsConvex ? Optimality.Global : Optimality.Local;
}
