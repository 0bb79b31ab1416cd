using Equilibria.Learning.Adapters;
using Equilibria.Learning.Equilibrium;
using Microsoft.ML;

namespace Equilibria.Learning;

/// <summary>
/// Makes an <see cref="EquilibriumTransformer"/>. Fitting reads no rows: it only finds the columns that are named as
/// the model's parameters.
/// </summary>
public sealed class EquilibriumEstimator : IEstimator<EquilibriumTransformer>
{
    private readonly Problem problem;
    private readonly EquilibriumOptions options;
    private readonly OutputColumns outputs;
    private readonly TrainerHost host;

    internal EquilibriumEstimator(Model model, EquilibriumOptions options, TrainerHost host)
    {
        problem = model.Compile();
        this.options = options.Frozen();
        this.host = host;
        outputs = new OutputColumns(problem, this.options);
    }

    /// <inheritdoc/>
    /// <exception cref="InputException">No column sets a parameter, or one that does holds no numbers.</exception>
    public EquilibriumTransformer Fit(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        var binding = new ColumnBinding(input.Schema, problem, options, observes: false);
        binding.Match.RequireInputs();
        binding.Match.Warnings.ForEach(host.Warn);
        return new(new(problem, binding.Match.InputKeys, binding.Slots, options, host), fit: null);
    }

    /// <inheritdoc/>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema) =>
        outputs.After(inputSchema, options.Columns?.Values ?? []);
}
