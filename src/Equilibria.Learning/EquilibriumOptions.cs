using Equilibria.Modeling;

namespace Equilibria.Learning;

/// <summary>How an equilibrium model meets a pipeline's columns. Every setting is optional.</summary>
public sealed record EquilibriumOptions
{
    /// <summary>
    /// For a parameter or a result of the model, the column that stands for it, where their names differ: <c>["level"]
    /// = "Score"</c>.
    /// </summary>
    public IReadOnlyDictionary<string, string>? Columns { get; init; }

    /// <summary>
    /// The results to add as columns, each by its key or by the name of indexed ones; all by default.
    /// </summary>
    public IReadOnlyList<string>? Only { get; init; }

    /// <summary>
    /// What the name of each new column starts with. It is empty for a transform, and "Predicted." for a trainer, which
    /// so leaves the observed columns in sight.
    /// </summary>
    public string? Prefix { get; init; }

    /// <summary>
    /// The result that is also given as the column "Score", for ML.NET's evaluators. A trainer takes the one that the
    /// column "Label" stands for, or else the first that is observed.
    /// </summary>
    public string? Score { get; init; }

    /// <summary>
    /// Whether the new columns are doubles. They are floats by default, as ML.NET's trainers want them.
    /// </summary>
    public bool UsesDoubles { get; init; }

    /// <summary>The <see cref="SolveOptions.Tolerance"/> of each row's solve.</summary>
    public double? Tolerance { get; init; }

    /// <summary>The same model, data and seed give the same numbers.</summary>
    public long Seed { get; init; } = 1;

    internal SolveOptions ToSolveOptions() => new SolveOptions { Tolerance = Tolerance, Seed = Seed }.Checked();

    /// <summary>A copy that later changes to its collections do not reach.</summary>
    internal EquilibriumOptions Frozen()
    {
        ToSolveOptions();
        return this with
        {
            Columns = Columns?.ToDictionary(entry => Member.Normalized(entry.Key), entry => entry.Value),
            Only = Only?.ToArray(),
        };
    }
}
