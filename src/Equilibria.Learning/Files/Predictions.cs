using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Assessment;
using Equilibria.Learning.Files.Features;
using Equilibria.Learning.Files.Formats;
using Equilibria.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>A saved model's answer for each row of a file.</summary>
internal sealed class Predictions
{
    private readonly ModelFile model;
    private readonly PredictRequest request;

    public Predictions(FileSource files, PredictRequest request, CancellationToken cancellation)
    {
        this.request = request;
        string path = request.File;
        model = ModelFile.Load(new MLContext(seed: 1), files, request.Model);
        if (request.Probabilities && Manifest.Calibration is null)
        {
            string cause = Manifest.IsRegression ? "a regression has none" : "train it again to get them";
            throw new InputException(request.Model, $"this model has no probabilities; {cause}");
        }

        var file = new DataFile(files, path, request.Format, request.Header);
        var rows = (
            file.TryLibsvm(new ComputePool(ComputePool.Size(request.Threads)), cancellation),
            Manifest.Columns
        ) switch
        {
            (null, not null) => FromTable(new TableMatch(model, file)),
            ({ } sparse, null) => FromLibsvm(sparse),
            (null, null) => throw new InputException(path, "this is not LIBSVM data, on which the model was trained"),
            _ => throw new InputException(path, "this is LIBSVM data, but the model was trained on a table"),
        };
        AllScores = ReadScores(model.Pipeline.Transform(rows));
        Scores =
        [
            .. Enumerable.Range(0, AllScores.Rows).Select(row => (float)AllScores.ByMachine.Max(scores => scores[row])),
        ];
        int overflowing = Array.FindIndex(Scores, score => !float.IsFinite(score));
        if (overflowing >= 0)
        {
            throw new InputException(
                path,
                Invariant($"the features of row {overflowing + 1} are so large that its score overflows")
            );
        }

        Classes = Manifest.IsRegression ? [] : Array.ConvertAll(AllScores.Chosen(), k => Manifest.Classes[k]);
    }

    public Manifest Manifest => model.Manifest;

    /// <summary>Empty for a regression.</summary>
    public string[] Classes { get; }

    /// <summary>
    /// The margin of the positive class, or with more classes of the winning one; or the predicted value.
    /// </summary>
    public float[] Scores { get; }

    public Scores AllScores { get; }

    public bool HasHeader { get; private set; }

    public List<(string Name, string[] Cells)> Kept { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>Reads the file's own labels, as they are needed only for metrics. Null if it has none.</summary>
    public Func<Truth>? ReadTruth { get; private set; }

    private Scores ReadScores(IDataView scored)
    {
        if (Manifest.Classes.Length <= 2)
        {
            double[] scores = [.. scored.GetColumn<float>(ModelFile.Score)];
            return new([scores]);
        }

        float[][] rows = [.. scored.GetColumn<float[]>(ModelFile.Score)];
        return new([.. Manifest.Classes.Select((_, k) => Array.ConvertAll(rows, row => (double)row[k]))]);
    }

    private MemoryView FromLibsvm(LibsvmFile file)
    {
        if (request.Keep.Length > 0)
        {
            throw new InputException(request.File, "this is LIBSVM data, which has no columns to keep");
        }

        int size = ((VectorDataViewType)model.Input[ModelFile.Features].Type).Size;
        if (file.Size > size)
        {
            Warnings.Add(
                Invariant($"the features from {size} to {file.Size - 1} were not seen in training, and have no effect")
            );
        }

        if (file.UsesIndexZero && !Manifest.UsesIndexZero)
        {
            Warnings.Add(
                "this file has a feature 0 and the training file had none; "
                    + "if it counts features from 0 where that one counted from 1, these predictions are wrong"
            );
        }

        if (file.Labels is { } labels)
        {
            ReadTruth = () =>
                new(
                    [.. Enumerable.Range(0, labels.Length)],
                    labels,
                    Manifest.IsRegression ? LibsvmTraining.Values(labels, request.File) : []
                );
        }

        return file.View(ModelFile.Features, size);
    }

    private MemoryView FromTable(TableMatch match)
    {
        var table = match.Table;
        var rows = new TableRows(table);
        HasHeader = table.HasHeader;
        int[] kept = Array.ConvertAll(request.Keep, name => TableRows.Find(table, name));
        Kept.AddRange(kept.Select(column => (table.Names[column], rows.Texts(column))));
        if (match.Label >= 0 && rows.Labelled(match.Label, Manifest.IsRegression) is { Count: > 0 } labelled)
        {
            ReadTruth = () =>
                new(
                    labelled.Places,
                    labelled.Texts(match.Label),
                    Manifest.IsRegression ? labelled.Numbers(match.Label, []) : []
                );
        }

        return match.View(kept, Warnings);
    }

    /// <summary>The rows that have labels, those labels, and for a regression their values.</summary>
    public sealed record Truth(int[] Rows, string[] Labels, double[] Values);
}
