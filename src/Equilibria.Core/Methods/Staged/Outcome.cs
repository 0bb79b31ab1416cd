using Equilibria.TwoStage;

namespace Equilibria.Methods.Staged;

/// <summary>How the solve of one set of scenarios ended.</summary>
internal sealed record Outcome(SolveStatus Status, ScenarioPoint Point)
{
    public string? Message { get; init; }

    /// <summary>The means of the stated variables, multipliers, costs and reports.</summary>
    public double[] Figures { get; init; } = [];

    public double? Residual { get; init; }
    public double[]? Regrets { get; init; }

    /// <summary>Positions among the figures.</summary>
    public List<int> Undetermined { get; init; } = [];

    public List<string> Warnings { get; init; } = [];

    /// <summary>The system at the solution, unless the model was solved written out.</summary>
    public ScenarioSystem? System { get; init; }
}
