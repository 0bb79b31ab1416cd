namespace Equilibria.Batches;

/// <summary>The values of some parameters, and their row's position in its data, from 0.</summary>
internal record InputRow(long Index, double[] Values);

/// <summary>What was found for one row.</summary>
/// <param name="Status">Null if the model has a mistake at the row's values.</param>
/// <param name="Message">Why there is no answer; null if there is one.</param>
internal sealed record RowSolution(SolveStatus? Status, string? Message = null)
{
    public bool IsAnswer => Status?.IsAnswer() == true;

    public string StatusName => Status?.Name() ?? "invalid";

    /// <summary>
    /// Of the figures that were asked for, if there is an answer. NaN for one that the row's model does not have.
    /// </summary>
    public double[] Values { get; init; } = [];

    /// <summary>The same with their intervals, where anything was sampled.</summary>
    public Estimate[]? Intervals { get; init; }

    /// <summary>For each of those figures, its derivative by each parameter that was asked for.</summary>
    public double[] Derivatives { get; init; } = [];

    /// <summary>Whether it is a KKT point to which no one has sought best responses.</summary>
    public bool IsOnlyStationary { get; init; }

    public Estimate EstimateOf(int figure) => Intervals?[figure] ?? Estimate.Exact(Values[figure]);
}
