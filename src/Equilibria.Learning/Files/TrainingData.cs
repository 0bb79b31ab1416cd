using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Equilibria.Numerics;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>A training file as rows of features and classes, with what turns raw data into those features.</summary>
internal sealed class TrainingData
{
    /// <summary>
    /// For LIBSVM data, what each feature was multiplied by. It is folded into the weights, so that the model takes raw
    /// features.
    /// </summary>
    private float[]? factors;

    private TrainingData(RowStore store, int size, string[] labels, string path)
    {
        var classes = Labels.Sorted(labels, path);
        (Store, Size, Classes, ClassOfRow) = (
            store,
            size,
            [.. classes.Names],
            Array.ConvertAll(labels, classes.Intern)
        );
        if (
            ClassOfRow
                .CountBy(label => label)
                .Where(count => count.Value == 1)
                .Select(count => Classes[count.Key])
                .ToList() is
            { Count: > 0 } lonely
        )
        {
            Warnings.Add(
                $"only one row has the label {Spelling.List(lonely, 8)}; if that is a misspelling, it has become a class of its own"
            );
        }
    }

    public RowStore Store { get; }

    /// <summary>The length of the feature vector.</summary>
    public int Size { get; }

    public string[] Classes { get; }

    public int[] ClassOfRow { get; }

    public required Func<int, string> FeatureName { get; init; }

    public required Manifest Manifest { get; init; }

    /// <summary>How the file was read, in words.</summary>
    public required string Description { get; init; }

    public List<string> Warnings { get; } = [];

    public int Features => Manifest is { Columns: null, UsesIndexZero: false } ? Size - 1 : Size;

    private ITransformer? Featurizer { get; init; }

    private DataViewSchema? Input { get; init; }

    public static TrainingData Read(
        FileSource files,
        string path,
        string? label,
        bool scale,
        Team team,
        CancellationToken cancellation
    )
    {
        if (LibsvmFile.TryRead(files, path, team, cancellation) is not { } sparse)
        {
            return FromTable(Table.Load(files, path, Header.Optional), label, scale);
        }

        if (label is not (null or "1"))
        {
            throw new InputException(
                path,
                "this is LIBSVM data, whose label is the first word of each line; leave out --label"
            );
        }

        var data = new TrainingData(
            sparse.Store,
            sparse.Size,
            sparse.Labels ?? throw new InputException(path, sparse.FirstUnlabelledLine, 1, "this line has no label"),
            path
        )
        {
            FeatureName = index => Invariant($"{index}"),
            Manifest = new([], null, 0, false, sparse.UsesIndexZero),
            Description = "LIBSVM",
        };
        if (scale)
        {
            data.ScaleToUnitRange();
        }

        return data;
    }

    /// <summary>The model's file, for weights on these rows.</summary>
    public byte[] Save(List<float[]> weights)
    {
        if (factors is not null)
        {
            weights = weights.ConvertAll(trained =>
                trained.Select((weight, j) => j < Size ? weight * factors[j] : weight).ToArray()
            );
        }

        if (!weights.TrueForAll(raw => Array.TrueForAll(raw, float.IsFinite)))
        {
            throw new InputException("a feature is too close to zero for its weight to be stored; rescale it");
        }

        var input = Input
            ?? new MemoryView(0).AddVectors(ModelFile.Features, Size, (int _, ref VBuffer<float> _) => { }).Schema;
        return ModelFile.Save(new MLContext(seed: 1), Featurizer, input, weights, Manifest with { Classes = Classes });
    }

    private static TrainingData FromTable(Table table, string? label, bool scale)
    {
        int target = TableData.LabelColumn(table, label);
        if (table.Columns < 2)
        {
            throw new InputException(table.Path, "there is only one column, so there are no features beside the label");
        }

        string[] names = TableData.ColumnNames(table),
            labels = TableData.Labels(table, target);
        var view = new MemoryView(table.Rows);
        for (int column = 0; column < table.Columns; column++)
        {
            if (column != target)
            {
                TableData.AddColumn(view, table, column, names[column], table.IsNumeric(column));
            }
        }

        var featurizer = TableData.Featurizer(new MLContext(seed: 1), view.Schema, scale).Fit(view);
        var features = featurizer.Transform(view);
        var reader = new ExampleReader(features, ModelFile.Features);
        string[]? slots = DataViews.SlotNames(features.Schema[ModelFile.Features]);
        string[] categorical =
        [
            .. view.Schema.Where(column => column.Type is TextDataViewType).Select(column => column.Name),
        ];
        var data = new TrainingData(reader.Load(), reader.Features, labels, table.Path)
        {
            FeatureName = index =>
                slots?[index].Replace("#numbers.", "", StringComparison.Ordinal) ?? Invariant($"{index + 1}"),
            Manifest = new([], names, target, table.HasHeader, false),
            Description =
                $"label in column {(table.HasHeader ? $"'{names[target]}'" : Invariant($"{target + 1}"))}"
                + (categorical.Length > 0 ? $"; categories in {Spelling.List(categorical, 8)}" : ""),
            Featurizer = featurizer,
            Input = view.Schema,
        };
        if (data.Classes.Length > 10 && 2 * data.Classes.Length > table.Rows)
        {
            data.Warnings.Add(
                Invariant(
                    $"{data.Classes.Length} classes in {table.Rows} rows: is '{names[target]}' the label? Choose it with --label"
                )
            );
        }

        foreach (
            string name in categorical.Where(name =>
                table.Rows >= 20 && 2 * view.GetColumn<string>(name).Distinct().Count() > table.Rows
            )
        )
        {
            data.Warnings.Add(
                $"most rows have a category of their own in '{name}', as with ids or dates; the model can learn them by heart, so its training accuracy says little"
            );
        }

        return data;
    }

    /// <summary>Divides each feature by its largest size, which keeps zeros zero.</summary>
    private unsafe void ScaleToUnitRange()
    {
        factors = new float[Size];
        foreach (var row in Store.Rows)
        {
            if (row.Indices is null)
            {
                System.Numerics.Tensors.TensorPrimitives.MaxMagnitude(
                    new Span<float>(row.Values, row.Count),
                    factors.AsSpan(0, row.Count),
                    factors
                );
            }
            else
            {
                for (int k = 0; k < row.Count; k++)
                {
                    factors[row.Indices[k]] = Math.Max(Math.Abs(factors[row.Indices[k]]), Math.Abs(row.Values[k]));
                }
            }
        }

        foreach (ref float factor in factors.AsSpan())
        {
            factor = Math.Abs(factor) > 1e-30f ? 1 / Math.Abs(factor) : 1;
        }

        foreach (var row in Store.Rows)
        {
            if (row.Indices is null)
            {
                System.Numerics.Tensors.TensorPrimitives.Multiply(
                    new Span<float>(row.Values, row.Count),
                    factors.AsSpan(0, row.Count),
                    new Span<float>(row.Values, row.Count)
                );
            }
            else
            {
                for (int k = 0; k < row.Count; k++)
                {
                    row.Values[k] *= factors[row.Indices[k]];
                }
            }
        }
    }
}
