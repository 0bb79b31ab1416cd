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
    /// <summary>Up to so many classes, and below so many rows, it means nothing that most rows differ.</summary>
    private const int FewClasses = 10;

    private const int RowsToJudgeIds = 20;

    /// <summary>For LIBSVM data. A table is scaled by its featurizer.</summary>
    private UnitScaling? scaling;

    private TrainingData(RowStore store, int size, string[] labels, string path)
    {
        var classes = Labels.Sorted(labels, path);
        Store = store;
        Size = size;
        Classes = [.. classes.Names];
        ClassOfRow = Array.ConvertAll(labels, classes.Intern);
        string[] lonely =
        [
            .. ClassOfRow.CountBy(label => label).Where(count => count.Value == 1).Select(count => Classes[count.Key]),
        ];
        if (lonely.Length > 0)
        {
            Warnings.Add(
                $"only one row has the label {Spelling.List(lonely, Labels.MostListed)}; "
                    + "if that is a misspelling, it has become a class of its own"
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
    ) =>
        LibsvmFile.TryRead(files, path, team, cancellation) is { } file
            ? FromLibsvm(file, path, label, scale)
            : FromTable(Table.Load(files, path, Header.Optional), label, scale);

    /// <summary>The model's file, for weights on these rows.</summary>
    public byte[] Save(List<float[]> weights)
    {
        var raw = scaling is null ? weights : weights.ConvertAll(scaling.Unscale);
        if (!raw.TrueForAll(machine => Array.TrueForAll(machine, float.IsFinite)))
        {
            throw new InputException("a feature is too close to zero for its weight to be stored; rescale it");
        }

        return ModelFile.Save(
            new MLContext(seed: 1),
            Featurizer,
            Input ?? ModelFile.RawInput(Size),
            raw,
            Manifest with
            {
                Classes = Classes,
            }
        );
    }

    private static TrainingData FromLibsvm(LibsvmFile file, string path, string? label, bool scale)
    {
        if (label is not (null or "1"))
        {
            throw new InputException(
                path,
                "this is LIBSVM data, whose label is the first word of each line; leave out --label"
            );
        }

        string[] labels = file.Labels
            ?? throw new InputException(path, file.FirstUnlabelledLine, 1, "this line has no label");
        return new TrainingData(file.Store, file.Size, labels, path)
        {
            FeatureName = index => Invariant($"{index}"),
            Manifest = Manifest.ForLibsvm(file.UsesIndexZero),
            Description = "LIBSVM",
            scaling = scale ? UnitScaling.Apply(file.Store, file.Size) : null,
        };
    }

    private static TrainingData FromTable(Table table, string? label, bool scale)
    {
        int target = TableData.LabelColumn(table, label);
        if (table.Columns < 2)
        {
            throw new InputException(table.Path, "there is only one column, so there are no features beside the label");
        }

        string[] names = TableData.ColumnNames(table);
        string[] labels = TableData.Labels(table, target);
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

        string labelColumn = table.HasHeader ? $"'{names[target]}'" : Invariant($"{target + 1}");
        string categories =
            categorical.Length > 0 ? $"; categories in {Spelling.List(categorical, Labels.MostListed)}" : "";
        var data = new TrainingData(reader.Load(), reader.Features, labels, table.Path)
        {
            FeatureName = index =>
                slots?[index].Replace(TableData.Numbers + ".", "", StringComparison.Ordinal)
                ?? Invariant($"{index + 1}"),
            Manifest = new(Classes: [], names, target, table.HasHeader, UsesIndexZero: false),
            Description = $"label in column {labelColumn}{categories}",
            Featurizer = featurizer,
            Input = view.Schema,
        };
        data.WarnOfIds(names[target], view, categorical);
        return data;
    }

    /// <summary>A column in which most rows differ is likely an id, as a label or as a category.</summary>
    private void WarnOfIds(string label, MemoryView view, string[] categorical)
    {
        int rows = ClassOfRow.Length;
        if (Classes.Length > FewClasses && 2 * Classes.Length > rows)
        {
            Warnings.Add(
                Invariant($"{Classes.Length} classes in {rows} rows: is '{label}' the label? Choose it with --label")
            );
        }

        foreach (string name in categorical)
        {
            if (rows >= RowsToJudgeIds && 2 * view.GetColumn<string>(name).Distinct().Count() > rows)
            {
                Warnings.Add(
                    $"most rows have a category of their own in '{name}', as with ids or dates; "
                        + "the model can learn them by heart, so its training accuracy says little"
                );
            }
        }
    }
}
