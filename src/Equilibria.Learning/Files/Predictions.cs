using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Numerics;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// A saved model's answer for each row of a file. The score is the margin of the positive class, or with more classes
/// of the winning one.
/// </summary>
internal sealed class Predictions
{
    private readonly ModelFile model;
    private string[]? truth;

    public Predictions(FileSource files, string modelPath, string path, int? threads, CancellationToken cancellation)
    {
        model = ModelFile.Load(new MLContext(seed: 1), files, modelPath);
        var sparse = LibsvmFile.TryRead(files, path, new Team(threads ?? Environment.ProcessorCount), cancellation);
        if ((sparse is null) == (model.Manifest.Columns is null))
        {
            throw new InputException(
                path,
                sparse is null
                    ? "this is not LIBSVM data, on which the model was trained"
                    : "this is LIBSVM data, but the model was trained on a table"
            );
        }

        var scored = model.Pipeline.Transform(
            sparse is null ? FromTable(Table.Load(files, path, Header.Optional)) : FromLibsvm(sparse)
        );
        Classes = [.. scored.GetColumn<string>(ModelFile.Prediction)];
        Scores =
        [
            .. model.Manifest.Classes.Length == 2
                ? scored.GetColumn<float>("Score")
                : scored.GetColumn<float[]>("Score").Select(scores => scores.Max()),
        ];
        if (Array.FindIndex(Scores, score => !float.IsFinite(score)) is >= 0 and int row)
        {
            throw new InputException(
                path,
                Invariant($"the features of row {row + 1} are so large that its score overflows")
            );
        }
    }

    public string[] Classes { get; }

    public float[] Scores { get; }

    public bool HasHeader { get; private set; }

    public List<string> Warnings { get; } = [];

    /// <summary>Writes the metrics, which need the file's own labels.</summary>
    public void WriteJson(Stream stream, string path)
    {
        if (truth is null)
        {
            throw new InputException(
                path,
                "--json gives metrics, for which every row needs a label; leave it out to get the predictions"
            );
        }

        var labels = new Labels(model.Manifest.Classes);
        int known = labels.Names.Count;
        int[] actual = Array.ConvertAll(truth, labels.Intern),
            chosen = Array.ConvertAll(Classes, labels.Intern);
        if (labels.Names.Count > known)
        {
            Warnings.Add(
                $"the model has never seen the labels {Spelling.List(labels.Names[known..], 8)}, so their rows count as wrong; it knows {Spelling.List(model.Manifest.Classes, 8)}"
            );
        }

        var confusion = new int[known, known];
        int[] rows = new int[known],
            predicted = new int[known];
        foreach (var (a, c) in actual.Zip(chosen))
        {
            predicted[c]++;
            if (a < known)
            {
                (confusion[a, c], rows[a]) = (confusion[a, c] + 1, rows[a] + 1);
            }
        }

        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", 1);
        json.WriteNumber("rows", actual.Length);
        json.WriteNumber("accuracy", (double)Enumerable.Range(0, known).Sum(k => confusion[k, k]) / actual.Length);
        json.WriteStartObject("classes");
        for (int k = 0; k < known; k++)
        {
            json.WriteStartObject(labels.Names[k]);
            json.WriteNumber("rows", rows[k]);
            json.WriteFinite("precision", (double)confusion[k, k] / predicted[k]);
            json.WriteFinite("recall", (double)confusion[k, k] / rows[k]);
            json.WriteStartObject("predicted_as");
            for (int other = 0; other < known; other++)
            {
                if (confusion[k, other] > 0)
                {
                    json.WriteNumber(labels.Names[other], confusion[k, other]);
                }
            }

            json.WriteEndObject();
            json.WriteEndObject();
        }

        json.WriteEndObject();
        json.WriteStrings("warnings", Warnings);
        json.WriteEndObject();
    }

    private MemoryView FromLibsvm(LibsvmFile file)
    {
        int size = ((VectorDataViewType)model.Input[ModelFile.Features].Type).Size;
        if (file.Size > size)
        {
            Warnings.Add(
                Invariant($"the features from {size} to {file.Size - 1} were not seen in training, and have no effect")
            );
        }

        if (file.UsesIndexZero && !model.Manifest.UsesIndexZero)
        {
            Warnings.Add(
                "this file has a feature 0 and the training file had none; if it counts features from 0 where that one counted from 1, these predictions are wrong"
            );
        }

        truth = file.Labels;
        return file.View(ModelFile.Features, size);
    }

    /// <summary>
    /// Columns are matched by name where both files have headers. Otherwise they must be the training file's, with or
    /// without the label.
    /// </summary>
    private MemoryView FromTable(Table table)
    {
        var (_, columns, label, trainedWithHeader, _) = model.Manifest;
        HasHeader = table.HasHeader;
        bool byName = trainedWithHeader && table.HasHeader,
            labelled = table.Columns == columns!.Length;
        if (!byName && !labelled && table.Columns != columns.Length - 1)
        {
            throw new InputException(
                table.Path,
                Invariant(
                    $"this file has {table.Columns} columns, but the model was trained on {columns.Length - 1} and a label"
                )
            );
        }

        string[] names = TableData.ColumnNames(table);
        int[] places =
        [
            .. columns.Select(
                (name, k) =>
                    byName ? Headings.Find(names, name, table.Path)
                    : labelled || k < label ? k
                    : k == label ? -1
                    : k - 1
            ),
        ];
        var view = new MemoryView(table.Rows);
        for (int k = 0; k < columns.Length; k++)
        {
            if (k == label)
            {
                continue;
            }

            if (places[k] < 0)
            {
                throw new InputException(
                    $"the model needs a column that is not there: {Headings.NoSuchColumn(names, columns[k], table.Path)}"
                );
            }

            TableData.AddColumn(view, table, places[k], columns[k], model.Input[columns[k]].Type is NumberDataViewType);
        }

        if (names.Where((_, column) => !places.Contains(column)).ToList() is { Count: > 0 } unused)
        {
            Warnings.Add($"the model does not use the columns {Spelling.List(unused, 8)}");
        }

        if (
            places[label] >= 0
            && !Enumerable.Range(0, table.Rows).Any(row => TableData.IsMissingLabel(table, row, places[label]))
        )
        {
            truth = TableData.Labels(table, places[label]);
        }

        return view;
    }
}
