using System.Text.Json;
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
        var sparse = LibsvmFile.TryRead(files, path, new Team(Team.Size(threads)), cancellation);
        var rows = (sparse, model.Manifest.Columns) switch
        {
            (null, { } columns) => FromTable(Table.Load(files, path, Header.Optional), columns),
            ({ } file, null) => FromLibsvm(file),
            (null, null) => throw new InputException(path, "this is not LIBSVM data, on which the model was trained"),
            _ => throw new InputException(path, "this is LIBSVM data, but the model was trained on a table"),
        };
        var scored = model.Pipeline.Transform(rows);
        Classes = [.. scored.GetColumn<string>(ModelFile.Prediction)];
        Scores =
        [
            .. model.Manifest.Classes.Length == 2
                ? scored.GetColumn<float>("Score")
                : scored.GetColumn<float[]>("Score").Select(scores => scores.Max()),
        ];
        int overflowing = Array.FindIndex(Scores, score => !float.IsFinite(score));
        if (overflowing >= 0)
        {
            throw new InputException(
                path,
                Invariant($"the features of row {overflowing + 1} are so large that its score overflows")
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

        string[] known = model.Manifest.Classes;
        var labels = new Labels(known);
        var confusion = new Confusion(
            known.Length,
            Array.ConvertAll(truth, labels.Intern),
            Array.ConvertAll(Classes, labels.Intern)
        );
        if (labels.Names.Count > known.Length)
        {
            string unseen = Spelling.List(labels.Names[known.Length..], Labels.MostListed);
            Warnings.Add(
                $"the model has never seen the labels {unseen}, so their rows count as wrong; "
                    + $"it knows {Spelling.List(known, Labels.MostListed)}"
            );
        }

        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", 1);
        json.WriteNumber("rows", truth.Length);
        json.WriteNumber("accuracy", confusion.Accuracy);
        json.WriteStartObject("classes");
        for (int k = 0; k < known.Length; k++)
        {
            WriteClass(json, known, k, confusion);
        }

        json.WriteEndObject();
        json.WriteStrings("warnings", Warnings);
        json.WriteEndObject();
    }

    private static void WriteClass(Utf8JsonWriter json, string[] names, int k, Confusion confusion)
    {
        json.WriteStartObject(names[k]);
        json.WriteNumber("rows", confusion.Rows(k));
        json.WriteFinite("precision", confusion.Precision(k));
        json.WriteFinite("recall", confusion.Recall(k));
        json.WriteStartObject("predicted_as");
        for (int other = 0; other < names.Length; other++)
        {
            if (confusion[k, other] > 0)
            {
                json.WriteNumber(names[other], confusion[k, other]);
            }
        }

        json.WriteEndObject();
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
                "this file has a feature 0 and the training file had none; "
                    + "if it counts features from 0 where that one counted from 1, these predictions are wrong"
            );
        }

        truth = file.Labels;
        return file.View(ModelFile.Features, size);
    }

    private MemoryView FromTable(Table table, string[] columns)
    {
        HasHeader = table.HasHeader;
        string[] names = TableData.ColumnNames(table);
        int[] places = Places(table, names, columns);
        int label = model.Manifest.Label;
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
                    "the model needs a column that is not there: "
                        + $"{Headings.NoSuchColumn(names, columns[k], table.Path)}"
                );
            }

            TableData.AddColumn(
                view,
                table,
                places[k],
                columns[k],
                numeric: model.Input[columns[k]].Type is NumberDataViewType
            );
        }

        string[] unused = [.. names.Where((_, column) => !places.Contains(column))];
        if (unused.Length > 0)
        {
            Warnings.Add($"the model does not use the columns {Spelling.List(unused, Labels.MostListed)}");
        }

        if (places[label] >= 0 && TableData.HasEveryLabel(table, places[label]))
        {
            truth = TableData.Labels(table, places[label]);
        }

        return view;
    }

    /// <summary>
    /// Where each of the training file's columns is, or -1. They are matched by name where both files have headers, and
    /// else by position, with or without the label.
    /// </summary>
    private int[] Places(Table table, string[] names, string[] columns)
    {
        if (model.Manifest.HasHeader && table.HasHeader)
        {
            return Array.ConvertAll(columns, name => Headings.Find(names, name, table.Path));
        }

        List<int> places = [.. Enumerable.Range(0, table.Columns)];
        if (table.Columns == columns.Length - 1)
        {
            places.Insert(model.Manifest.Label, -1);
        }
        else if (table.Columns != columns.Length)
        {
            throw new InputException(
                table.Path,
                Invariant($"this file has {table.Columns} columns, ")
                    + Invariant($"but the model was trained on {columns.Length - 1} and a label")
            );
        }

        return [.. places];
    }
}
