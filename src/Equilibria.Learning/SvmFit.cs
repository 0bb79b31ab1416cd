namespace Equilibria.Learning;

/// <summary>How good a fit is proven to be.</summary>
public sealed record SvmFit
{
    internal SvmFit() { }

    /// <summary>Whether <see cref="Gap"/> is within the tolerance.</summary>
    public bool Converged { get; internal init; }

    /// <summary>λ/2·‖w‖² + the weighted mean loss, at the weights that the model holds.</summary>
    public double Objective { get; internal init; }

    /// <summary>A bound, by duality, on (objective − optimum)/optimum.</summary>
    public double Gap { get; internal init; }

    /// <summary>The work done, in passes over the data.</summary>
    public double Epochs { get; internal init; }

    /// <summary>The λ that was used.</summary>
    public double L2Regularization { get; internal init; }

    /// <summary>What to change, if the fit fell short; otherwise null.</summary>
    public string? Advice { get; internal init; }

    /// <summary>The gap at each check.</summary>
    internal IReadOnlyList<GapRecord> History { get; init; } = [];
}

internal readonly record struct GapRecord(double Epochs, double Gap);
