using Equilibria.Batches;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Equilibrium;

/// <summary>A row with its equilibrium, which is solved when one of its columns is first read.</summary>
internal sealed class EquilibriumRow(
    RowModel model,
    DataViewSchema schema,
    DataViewRow input,
    IEnumerable<DataViewSchema.Column> active
) : DataViewRow
{
    private readonly HashSet<int> activeIndices = [.. active.Select(column => column.Index)];
    private Func<double[]>? read;
    private Func<double[], RowSolution>? solve;
    private RowSolution? solution;
    private long solvedAt;

    public override long Position => input.Position;

    public override long Batch => input.Batch;

    public override DataViewSchema Schema => schema;

    public override ValueGetter<DataViewRowId> GetIdGetter() => input.GetIdGetter();

    public override bool IsColumnActive(DataViewSchema.Column column) => activeIndices.Contains(column.Index);

    public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
    {
        if (!IsColumnActive(column))
        {
            throw new ArgumentOutOfRangeException(nameof(column), $"The column '{column.Name}' is not active.");
        }

        if (column.Index < input.Schema.Count)
        {
            return input.GetGetter<TValue>(input.Schema[column.Index]);
        }

        read ??= ColumnBinding.Reader(model.Inputs, input);
        return GetterOf(model.Outputs.All[column.Index - input.Schema.Count]) as ValueGetter<TValue>
            ?? throw new InvalidOperationException(
                $"The column '{column.Name}' is {column.Type}, and not {typeof(TValue).Name}."
            );
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            input.Dispose();
        }

        base.Dispose(disposing);
    }

    private Delegate GetterOf(OutputColumn column)
    {
        if (column.Number is not { } number)
        {
            return new ValueGetter<ReadOnlyMemory<char>>((ref value) => value = Solved().StatusName.AsMemory());
        }

        return column.Type == NumberDataViewType.Double
            ? new ValueGetter<double>((ref value) => value = Value())
            : new ValueGetter<float>((ref value) => value = (float)Value());

        double Value() => (Solved() is { IsAnswer: true } answer ? number(answer) : null) ?? double.NaN;
    }

    private RowSolution Solved()
    {
        if (solution is null || solvedAt != Position)
        {
            solve ??= model.NewSolver();
            solution = solve(read!());
            solvedAt = Position;
        }

        return solution;
    }
}
