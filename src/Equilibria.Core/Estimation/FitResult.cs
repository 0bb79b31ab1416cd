using Equilibria.Data;
using Equilibria.Estimation;

namespace Equilibria;

/// <summary>How well a fit matches one observed column.</summary>
/// <param name="Rmse">The root mean squared error.</param>
/// <param name="R2">The fraction of the column's variance that is explained; null if it has none.</param>
/// <param name="HeldOutRmse">
/// The same error for rows that had no part in their estimates; null if there were too few rows.
/// </param>
/// <param name="HeldOutR2">The same fraction for those rows.</param>
public readonly record struct ColumnFit(double Rmse, double? R2, double? HeldOutRmse, double? HeldOutR2);

/// <summary>A model's parameters as data have them.</summary>
public sealed record FitResult
{
    internal FitResult() { }

    /// <summary>
    /// Converged at a local minimum of the weighted squares at which every row has a verified equilibrium, and else
    /// stopped.
    /// </summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>Why it did not converge; null if it did.</summary>
    public string? Message { get; internal init; }

    /// <summary>The estimates by key, with 95% intervals. One that the data do not determine has none.</summary>
    public IReadOnlyDictionary<string, Estimate> Estimates { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The errors of each observed column, by its key.</summary>
    public IReadOnlyDictionary<string, ColumnFit> Columns { get; internal init; } = new Dictionary<string, ColumnFit>();

    /// <summary>What a reader of the numbers should know.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    internal int Rows { get; init; }

    /// <summary>How often the rows were solved.</summary>
    internal int Passes { get; init; }

    internal double Seconds { get; init; }

    /// <summary>For a report; empty in a result that was read from JSON.</summary>
    internal FitPoints[] Points { get; init; } = [];

    /// <summary>The result as <c>equilibria fit --json</c> prints it.</summary>
    public string ToJson() => Json.Text(stream => FitJson.Write(this, stream));
}

/// <summary>Some of a column's observed values, and their predictions.</summary>
internal sealed record FitPoints(string Column, List<double> Observed, List<double> Predicted);
