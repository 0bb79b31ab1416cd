using System.Numerics;
using System.Runtime.InteropServices;
using Equilibria.Data;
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
    private const int BlockValues = 1 << 19;

    private readonly IDataView data;
    private readonly DataViewSchema.Column features;
    private readonly DataViewSchema.Column? label,
        weight;
    private readonly RowStore store = new();
    private readonly List<float> labels = [],
        weights = [];
    private readonly List<Example> block = [];
    private int[] indices = [];
    private float[] values = [];

    public ExampleReader(
        IDataView data,
        string featureColumn,
        string? labelColumn = null,
        DataViewType? labelType = null,
        string? weightColumn = null
    )
    {
        (this.data, features) = (data, Find(data, featureColumn, null));
        (label, weight) = (
            labelColumn is null ? null : Find(data, labelColumn, labelType),
            weightColumn is null ? null : Find(data, weightColumn, NumberDataViewType.Single)
        );
        Features =
            features.Type is VectorDataViewType { IsKnownSize: true } vector
            && vector.ItemType.Equals(NumberDataViewType.Single)
                ? vector.Size
                : throw new InputException(
                    $"the column '{featureColumn}' is {features.Type}, but features must be a vector of Single of known size"
                );
        if (Features > RowStore.MostFeatures)
        {
            throw new InputException(
                Invariant(
                    $"the column '{featureColumn}' has more than the limit of {RowStore.MostFeatures:N0} features"
                )
            );
        }
    }

    public delegate void BlockAction(Span<Example> examples);

    public int Features { get; }

    /// <summary>Reads and keeps every row. They stay valid while the store is reachable.</summary>
    public RowStore Load()
    {
        Read(null, long.MaxValue, () => { });
        return store;
    }

    /// <summary>Counts the rows that are held.</summary>
    public void Count(Census census)
    {
        for (int i = 0; i < labels.Count; i++)
        {
            census.Add(labels[i], weights[i]);
        }
    }

    /// <summary>Counts all rows without keeping them.</summary>
    public void Scan(Census census) => Read(null, BlockValues, () => Count(census));

    /// <summary>The rows that are held, as examples.</summary>
    public void Fill(SvmProblem problem, Span<Example> examples)
    {
        for (int i = 0; i < examples.Length; i++)
        {
            examples[i] = problem.Example(store.Rows[i], labels[i], weights[i]);
        }
    }

    public void Stream(SvmProblem problem, Random? shuffle, BlockAction action) =>
        Read(data.CanShuffle ? shuffle : null, BlockValues, () =>
        {
            CollectionsMarshal.SetCount(block, labels.Count);
            Fill(problem, CollectionsMarshal.AsSpan(block));
            action(CollectionsMarshal.AsSpan(block));
        });

    private static DataViewSchema.Column Find(IDataView data, string name, DataViewType? type)
    {
        var column = data.Schema.GetColumnOrNull(name)
            ?? throw new InputException(
                Headings.NoSuchColumn(
                    [.. data.Schema.Where(other => !other.IsHidden).Select(other => other.Name)],
                    name,
                    "the data"
                )
            );
        return type is null || column.Type.Equals(type)
            ? column
            : throw new InputException($"the column '{name}' is {column.Type}, but it must be {type}");
    }

    private void Read(Random? shuffle, long blockValues, Action full)
    {
        using var cursor = data.GetRowCursor(
            new[] { features, label, weight }.OfType<DataViewSchema.Column>(),
            shuffle
        );
        var getFeatures = cursor.GetGetter<VBuffer<float>>(features);
        var getFlag = label?.Type is BooleanDataViewType ? cursor.GetGetter<bool>(label.Value) : null;
        var getLabel = label is null || getFlag is not null ? null : cursor.GetGetter<float>(label.Value);
        var getWeight = weight is null ? null : cursor.GetGetter<float>(weight.Value);
        VBuffer<float> vector = default;
        bool flag = false;
        float target = 0,
            importance = 1;
        for (long held = 0, row = 1; cursor.MoveNext(); row++)
        {
            if (held >= blockValues)
            {
                full();
            }

            if (held >= blockValues || row == 1)
            {
                held = Clear();
            }

            getFeatures(ref vector);
            getFlag?.Invoke(ref flag);
            getLabel?.Invoke(ref target);
            getWeight?.Invoke(ref importance);
            if (!float.IsFinite(target) || importance is not (>= 0 and < float.PositiveInfinity))
            {
                throw new InputException(
                    Invariant($"row {row}: ")
                        + (
                            float.IsFinite(target)
                                ? $"the weight in '{weight?.Name}' is negative, missing or infinite"
                                : $"the label in '{label?.Name}' is missing or infinite"
                        )
                );
            }

            Add(vector, row);
            labels.Add(
                getFlag is null ? target
                : flag ? 1
                : -1
            );
            weights.Add(importance);
            held += store.Rows[^1].Count + 16;
        }

        full();
    }

    private int Clear()
    {
        store.Clear();
        labels.Clear();
        weights.Clear();
        return 0;
    }

    private void Add(in VBuffer<float> vector, long row)
    {
        var given = vector.GetValues();
        var places = vector.IsDense ? default : vector.GetIndices();
        int nonzeros = CountFiniteNonzeros(given);
        if (nonzeros == given.Length && !vector.IsDense)
        {
            store.Add(places, given);
        }
        else if (nonzeros < 0 || !vector.IsDense || !store.TryAddDense(given, nonzeros))
        {
            AddWithoutZeros(places, given, row);
        }
    }

    /// <summary>−1 if any value is not finite.</summary>
    private static int CountFiniteNonzeros(ReadOnlySpan<float> given)
    {
        Vector<int> zeros = default,
            finite = Vector<int>.AllBitsSet;
        var whole = MemoryMarshal.Cast<float, Vector<float>>(given);
        foreach (var lanes in whole)
        {
            (zeros, finite) = (
                zeros - Vector.Equals(lanes, Vector<float>.Zero),
                finite & Vector.LessThan(Vector.Abs(lanes), new Vector<float>(float.PositiveInfinity))
            );
        }

        int count = given.Length - Vector.Sum(zeros);
        foreach (float value in given[(whole.Length * Vector<float>.Count)..])
        {
            if (!float.IsFinite(value))
            {
                return -1;
            }

            if (value == 0)
            {
                count--;
            }
        }

        return finite == Vector<int>.AllBitsSet ? count : -1;
    }

    private void AddWithoutZeros(ReadOnlySpan<int> places, ReadOnlySpan<float> given, long row)
    {
        if (values.Length < given.Length)
        {
            (indices, values) = (new int[2 * given.Length], new float[2 * given.Length]);
        }

        int count = 0;
        for (int k = 0; k < given.Length; k++)
        {
            (indices[count], values[count]) = (places.IsEmpty ? k : places[k], given[k]);
            if (!float.IsFinite(given[k]))
            {
                throw new InputException(
                    Invariant(
                        $"row {row}: feature {SlotName(indices[count])} of '{features.Name}' is {(float.IsNaN(given[k]) ? "missing; use ReplaceMissingValues first" : "infinite")}"
                    )
                );
            }

            count += given[k] != 0 ? 1 : 0;
        }

        store.Add(indices.AsSpan(0, count), values.AsSpan(0, count));
    }

    private string SlotName(int slot) =>
        DataViews.SlotNames(features)?[slot] is { Length: > 0 } name ? $"'{name}'" : Invariant($"{slot}");
}
