using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Adapters;

/// <summary>
/// An <see cref="IDataView"/> whose columns are functions of the row number, for schemas that are known only at run
/// time.
/// </summary>
internal sealed class MemoryView(int rows) : IDataView
{
    private readonly DataViewSchema.Builder builder = new();
    private readonly List<Func<Cursor, Delegate>> getters = [];

    public delegate void Cell<T>(int row, ref T value);

    public bool CanShuffle => false;

    public DataViewSchema Schema => field ??= builder.ToSchema();

    public MemoryView Add<T>(string name, DataViewType type, Cell<T> cell)
    {
        builder.AddColumn(name, type);
        getters.Add(cursor => new ValueGetter<T>((ref T value) => cell((int)cursor.Position, ref value)));
        return this;
    }

    public MemoryView AddNumbers(string name, Func<int, float> cell) =>
        Add(name, NumberDataViewType.Single, (int row, ref float value) => value = cell(row));

    public MemoryView AddDoubles(string name, Func<int, double> cell) =>
        Add(name, NumberDataViewType.Double, (int row, ref double value) => value = cell(row));

    public MemoryView AddText(string name, Func<int, string> cell) =>
        Add(name, TextDataViewType.Instance, (int row, ref ReadOnlyMemory<char> value) => value = cell(row).AsMemory());

    public MemoryView AddVectors(string name, int size, Cell<VBuffer<float>> cell) =>
        Add(name, new VectorDataViewType(NumberDataViewType.Single, size), cell);

    /// <summary>A vector column of zeros.</summary>
    public MemoryView AddZeros(string name, int size) =>
        AddVectors(name, size, (int _, ref VBuffer<float> value) => value = new(size, 0, null, null));

    public long? GetRowCount() => rows;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        new Cursor(this);

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded,
        int n,
        Random? rand = null
    ) => [new Cursor(this)];

    private sealed class Cursor(MemoryView view) : DataViewRowCursor
    {
        private long position = -1;

        public override long Position => position;

        public override long Batch => 0;

        public override DataViewSchema Schema => view.Schema;

        public override ValueGetter<T> GetGetter<T>(DataViewSchema.Column column) =>
            (ValueGetter<T>)view.getters[column.Index](this);

        public override ValueGetter<DataViewRowId> GetIdGetter() =>
            (ref DataViewRowId id) => id = new DataViewRowId((ulong)position, 0);

        public override bool IsColumnActive(DataViewSchema.Column column) => true;

        public override bool MoveNext() => ++position < view.GetRowCount();
    }
}
