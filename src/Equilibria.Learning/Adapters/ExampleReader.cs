using System.Runtime.InteropServices;
using Equilibria.Learning.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Adapters;

/// <summary>
/// Reads examples from an <see cref="IDataView"/>, all at once or a block at a time, and refuses values that are not
/// finite.
/// </summary>
internal sealed class ExampleReader
{
    /// <summary>A block holds about this many numbers, and a row counts as this many beside its features.</summary>
    private const int BlockValues = 1 << 19;

    private const int RowOverhead = 16;

    private const int RowsBetweenPolls = 1024;
    private const int RowsWorthSplitting = 10_000;

    private readonly IDataView data;
    private readonly DataViewSchema.Column features;
    private readonly DataViewSchema.Column? label;
    private readonly DataViewSchema.Column? weight;
    private readonly FeatureCopier copier;
    private readonly List<Example> block = [];

    public ExampleReader(
        IDataView data,
        string featureColumn,
        string? labelColumn = null,
        DataViewType? labelType = null,
        string? weightColumn = null
    )
    {
        this.data = data;
        features = data.Column(featureColumn);
        label = labelColumn is null ? null : data.Column(labelColumn, labelType!);
        weight = weightColumn is null ? null : data.Column(weightColumn, NumberDataViewType.Single);
        if (
            features.Type is not VectorDataViewType { IsKnownSize: true } vector
            || !vector.ItemType.Equals(NumberDataViewType.Single)
        )
        {
            throw new InputException(
                $"the column '{featureColumn}' is {features.Type}, "
                    + "but features must be a vector of Single of known size"
            );
        }

        if (vector.Size > RowStore.MostFeatures)
        {
            throw new InputException(
                Invariant(
                    $"the column '{featureColumn}' has more than the limit of {RowStore.MostFeatures:N0} features"
                )
            );
        }

        Features = vector.Size;
        copier = new FeatureCopier(features, Held.Store);
    }

    public delegate void BlockAction(Span<Example> examples);

    public int Features { get; }

    public HeldRows Held { get; } = new();

    /// <summary>A column of keys. Rows in which it is missing are skipped.</summary>
    public DataViewSchema.Column? Key { get; init; }

    /// <summary>Called now and then while reading, to throw if the work is cancelled.</summary>
    public Action? Poll { get; init; }

    public bool KeepsDigest { get; init; }

    /// <summary>A sum of the hashes of the rows last read, and so the same in any order, within one process.</summary>
    public long Digest { get; private set; }

    private IEnumerable<DataViewSchema.Column> Columns =>
        new[] { features, label, weight, Key }.OfType<DataViewSchema.Column>();

    /// <summary>Reads and keeps every row. They stay valid while the store is reachable.</summary>
    public RowStore Load(int threads = 1)
    {
        bool isWorthSplitting = threads > 1 && data.GetRowCount() >= RowsWorthSplitting;
        if (!isWorthSplitting || !TryLoadSideBySide(threads))
        {
            Read(null, long.MaxValue, () => { });
        }

        return Held.Store;
    }

    /// <summary>Counts all rows without keeping them.</summary>
    public void Scan(LabelStatistics statistics) => Read(null, BlockValues, () => Held.AddTo(statistics));

    public void Stream(SvmProblem problem, Random? shuffle, BlockAction action)
    {
        long before = Digest;
        Read(data.CanShuffle ? shuffle : null, BlockValues, HandOver);
        if (Digest != before)
        {
            throw new InputException(
                "the rows changed between two readings, so no gap can be proven; "
                    + "stream a view that gives the same rows each time, or turn Streaming off"
            );
        }

        void HandOver()
        {
            CollectionsMarshal.SetCount(block, Held.Count);
            Held.Fill(problem, CollectionsMarshal.AsSpan(block));
            action(CollectionsMarshal.AsSpan(block));
        }
    }

    /// <summary>A Boolean label is 1 or −1. Without a column, the number is left as it is.</summary>
    private static ValueGetter<float> NumberGetter(DataViewRowCursor cursor, DataViewSchema.Column? column)
    {
        if (column is not { } present)
        {
            return (ref float _) => { };
        }

        if (present.Type is not BooleanDataViewType)
        {
            return cursor.GetGetter<float>(present);
        }

        var getFlag = cursor.GetGetter<bool>(present);
        return (ref float value) =>
        {
            bool flag = false;
            getFlag(ref flag);
            value = flag ? 1 : -1;
        };
    }

    /// <summary>
    /// Each of the view's cursors is read on a thread of its own, and their batches are put back in order. False if a
    /// reading fails, since only one in order can say at which row.
    /// </summary>
    private bool TryLoadSideBySide(int threads)
    {
        var cursors = data.GetRowCursorSet(Columns, threads);
        var parts = Array.ConvertAll(cursors, _ => Twin());
        bool isWhole = true;
        Parallel.For(0, parts.Length, k =>
        {
            try
            {
                using var cursor = cursors[k];
                parts[k].ReadFrom(cursor, long.MaxValue, () => { });
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                isWhole = false;
            }
        });
        if (isWhole)
        {
            Held.Join(Array.ConvertAll(parts, part => part.Held));
            Digest = parts.Sum(part => part.Digest);
        }

        return isWhole;
    }

    private ExampleReader Twin() =>
        new(data, features.Name, label?.Name, label?.Type, weight?.Name)
        {
            Key = Key,
            Poll = Poll,
            KeepsDigest = KeepsDigest,
        };

    private void Read(Random? shuffle, long blockValues, Action onBlock)
    {
        using var cursor = data.GetRowCursor(Columns, shuffle);
        ReadFrom(cursor, blockValues, onBlock);
    }

    private void ReadFrom(DataViewRowCursor cursor, long blockValues, Action onBlock)
    {
        var getFeatures = cursor.GetGetter<VBuffer<float>>(features);
        var getLabel = NumberGetter(cursor, label);
        var getWeight = NumberGetter(cursor, weight);
        var getKey = Key is { } keys ? cursor.GetGetter<uint>(keys) : null;
        VBuffer<float> vector = default;
        uint key = 1;
        Digest = 0;
        float target = 0;
        float importance = 1;
        long held = 0;
        Held.Clear();
        for (long row = 1; cursor.MoveNext(); row++)
        {
            if (row % RowsBetweenPolls == 1)
            {
                Poll?.Invoke();
            }

            getKey?.Invoke(ref key);
            if (key == 0)
            {
                continue;
            }

            if (held >= blockValues)
            {
                onBlock();
                Held.Clear();
                held = 0;
            }

            getFeatures(ref vector);
            getLabel(ref target);
            getWeight(ref importance);
            Add(row, cursor.Batch, vector, target, importance);
            held += Held.Store.Rows[^1].Count + RowOverhead;
        }

        onBlock();
    }

    private void Add(long row, long batch, in VBuffer<float> vector, float target, float importance)
    {
        if (!float.IsFinite(target))
        {
            throw new InputException(Invariant($"row {row}: the label in '{label?.Name}' is missing or infinite"));
        }

        if (importance is not (>= 0 and < float.PositiveInfinity))
        {
            throw new InputException(
                Invariant($"row {row}: the weight in '{weight?.Name}' is negative, missing or infinite")
            );
        }

        copier.Add(vector, row);
        Held.Add(batch, target, importance);
        if (KeepsDigest)
        {
            Digest += HashCode.Combine(Held.Store.Rows[^1].Hash(), target, importance, Features);
        }
    }
}
