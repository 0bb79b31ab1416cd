using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Equilibrium;

/// <summary>An equilibrium's columns over rows of one schema.</summary>
internal sealed class RowMapper(RowModel model, DataViewSchema input) : IRowToRowMapper
{
    private readonly DataViewSchema.Column[] sources = ColumnBinding.ColumnsOf(model.Inputs, input);

    public DataViewSchema InputSchema => input;

    public DataViewSchema OutputSchema { get; } = model.Outputs.After(input);

    public IEnumerable<DataViewSchema.Column> GetDependencies(IEnumerable<DataViewSchema.Column> dependingColumns)
    {
        int[] wanted = [.. dependingColumns.Select(column => column.Index)];
        var passed = wanted.Where(index => index < input.Count).Select(index => input[index]);
        return
        [
            .. passed
                .Concat(Array.Exists(wanted, index => index >= input.Count) ? sources : [])
                .DistinctBy(column => column.Index),
        ];
    }

    public DataViewRow GetRow(DataViewRow input, IEnumerable<DataViewSchema.Column> activeColumns) =>
        new EquilibriumRow(model, OutputSchema, input, activeColumns);
}
