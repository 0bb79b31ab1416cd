using Equilibria.Batches;
using Equilibria.Estimation;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Equilibrium;
using Microsoft.ML;

namespace Equilibria.Learning;

/// <summary>
/// Estimates some of a model's parameters from the columns that are named as its variables, prices or reports. NaN is a
/// value that was not observed. The fitted model is an <see cref="EquilibriumTransformer"/>.
/// </summary>
public sealed class EquilibriumTrainer : IEstimator<EquilibriumTransformer>
{
    private const string Label = "Label";

    private readonly Problem problem;
    private readonly string[] estimate;
    private readonly EquilibriumOptions options;
    private readonly TrainerHost host;

    internal EquilibriumTrainer(Model model, IEnumerable<string> estimate, EquilibriumOptions options, TrainerHost host)
    {
        problem = model.Compile();
        this.estimate = [.. estimate];
        this.options = options.Frozen() with { Prefix = options.Prefix ?? "Predicted." };
        this.host = host;
        Unknown.Parse(this.estimate, ColumnMatch.SourceOf(problem));
    }

    /// <inheritdoc/>
    /// <exception cref="InputException">Nothing is observed, or a column that is read holds no numbers.</exception>
    public EquilibriumTransformer Fit(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        var binding = new ColumnBinding(input.Schema, problem, options, observes: true);
        var data = binding.Read(input, host);
        var unknowns = ModelFit.Unknowns(problem, data, estimate);
        var fit = ModelFit.Run(
            problem,
            data,
            unknowns,
            options.ToSolveOptions() with
            {
                Progress = host,
            },
            CancellationToken.None
        );
        foreach (string warning in fit.Warnings.Append(fit.Message).OfType<string>())
        {
            host.Warn(warning);
        }

        var fitted = problem
            .Source!.With([.. fit.Estimates.Keys], [.. fit.Estimates.Values.Select(each => each.Value)])
            .Compile();
        var scored = options with { Score = NamedScore ?? data.Figures[0].Key };
        return new(new(fitted, data.InputKeys, binding.Slots[..data.InputKeys.Length], scored, host), fit);
    }

    /// <inheritdoc/>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        // Whichever figure the score is, its column is the same.
        var scored = options with { Score = NamedScore ?? problem.VariableNames[0] };
        return new OutputColumns(problem, scored).After(inputSchema, options.Columns?.Values ?? []);
    }

    private string? NamedScore => options.Score ?? options.Columns?.FirstOrDefault(entry => entry.Value == Label).Key;
}
