using Equilibria.Runtime;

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

    /// <summary>Writes this fit to a checkpoint, or returns the one that is read from it.</summary>
    internal SvmFit Transfer(Archive archive)
    {
        double[] numbers = [Converged ? 1 : 0, Objective, Gap, Epochs, L2Regularization];
        List<GapRecord> history = [.. History];
        List<char> advice = [.. Advice ?? ""];
        archive.Transfer("numbers", numbers);
        archive.Transfer("history", history);
        archive.Transfer("advice", advice);
        return new SvmFit
        {
            Converged = numbers[0] == 1,
            Objective = numbers[1],
            Gap = numbers[2],
            Epochs = numbers[3],
            L2Regularization = numbers[4],
            History = history,
            Advice = advice.Count == 0 ? null : new([.. advice]),
        };
    }
}

internal readonly record struct GapRecord(double Epochs, double Gap);
