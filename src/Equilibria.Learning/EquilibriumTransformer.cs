using Equilibria.Learning.Equilibrium;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning;

/// <summary>
/// Solves a model for each row, with the parameters that the row's columns set, and adds the status and the results as
/// columns. A row without an answer has NaN in them. Saving it stores the model's text and tables, and loading it needs
/// this package.
/// </summary>
public sealed class EquilibriumTransformer : ITransformer
{
    internal const string LogName = "Equilibrium";

    private readonly RowModel model;

    internal EquilibriumTransformer(RowModel model, FitResult? fit)
    {
        this.model = model;
        Fit = fit;
    }

    /// <summary>The estimates that it solves with, if an <see cref="EquilibriumTrainer"/> has made it.</summary>
    public FitResult? Fit { get; }

    bool ITransformer.IsRowToRowMapper => true;

    /// <inheritdoc/>
    /// <exception cref="InputException">A column that it reads is missing, or holds no numbers.</exception>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => MapperOf(inputSchema).OutputSchema;

    /// <inheritdoc/>
    /// <exception cref="InputException">A column that it reads is missing, or holds no numbers.</exception>
    public IDataView Transform(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        return new EquilibriumView(input, MapperOf(input.Schema));
    }

    IRowToRowMapper ITransformer.GetRowToRowMapper(DataViewSchema inputSchema) => MapperOf(inputSchema);

    void ICanSaveModel.Save(ModelSaveContext ctx) => StoredTransformer.Save(model, Fit, ctx);

    private RowMapper MapperOf(DataViewSchema schema)
    {
        ArgumentNullException.ThrowIfNull(schema);
        return new(model, schema);
    }
}
