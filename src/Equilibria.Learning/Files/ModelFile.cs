using System.IO.Compression;
using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Equilibria.Learning.Files;

/// <summary>
/// A trained pipeline as a standard ML.NET zip. It takes the data's own columns (or "Features", for LIBSVM data), and
/// gives "Score", "PredictedLabel", and "Prediction", which is the class as the user wrote it.
/// For a regression, "Prediction" is the score.
/// </summary>
internal sealed record ModelFile(ITransformer Pipeline, DataViewSchema Input, Manifest Manifest)
{
    public const string Features = "Features";
    public const string Prediction = "Prediction";
    public const string Score = "Score";
    private const string Label = "Label";
    private const string PredictedLabel = "PredictedLabel";

    /// <summary>
    /// Each array of weights has the bias last. There is one for two classes or a regression, and else one for each
    /// class.
    /// </summary>
    public static byte[] Save(
        MLContext context,
        ITransformer? featurizer,
        DataViewSchema input,
        List<float[]> weights,
        Manifest manifest
    )
    {
        string[] classes = manifest.Classes;
        var sample = new MemoryView(classes.Length)
            .AddZeros(Features, weights[0].Length - 1)
            .AddText(Label, row => classes[row]);
        var classifier = classes.Length switch
        {
            0 => Regression(context, weights[0], sample),
            2 => TwoClasses(context, weights[0], sample),
            _ => ManyClasses(context, weights, Features, sample),
        };
        using var stream = new MemoryStream();
        context.Model.Save(
            new TransformerChain<ITransformer>(featurizer is null ? classifier : [featurizer, .. classifier]),
            input,
            stream
        );
        AddManifest(stream, manifest);
        return stream.ToArray();
    }

    /// <summary>The input of a model that takes its features as they are.</summary>
    public static DataViewSchema RawInput(int size) => new MemoryView(0).AddZeros(Features, size).Schema;

    /// <summary>
    /// Most of the time of a first save is ML.NET starting up. This gets that done on an idle core, while the file is
    /// read and trained on.
    /// </summary>
    public static void WarmUp() =>
        Task.Run(() =>
            Save(
                new MLContext(seed: 1),
                featurizer: null,
                RawInput(1),
                [
                    [1, 1],
                ],
                Manifest.ForLibsvm(usesIndexZero: false) with
                {
                    Classes = ["0", "1"],
                }
            )
        );

    public static ModelFile Load(MLContext context, FileSource files, string path)
    {
        byte[] bytes = files.Read(path, Limits.HeldBytes);
        try
        {
            using var zip = new ZipArchive(new MemoryStream(bytes));
            using var entry = zip.GetEntry(Manifest.EntryName)?.Open()
                ?? throw new InputException(path, "this model was not made by equilibria train; load it with ML.NET");
            var manifest = Manifest.Read(entry, path);
            if (manifest.Checksum != Checksum(zip))
            {
                throw new InputException(path, "this model file is damaged");
            }

            return new(context.Model.Load(new MemoryStream(bytes), out var input), input, manifest);
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            throw new InputException(path, "this is not a model from equilibria train, or it is damaged");
        }
    }

    private static ITransformer[] Regression(MLContext context, float[] weights, IDataView sample)
    {
        var scorer = StockModels.Regression(context, weights, Label, Features);
        return [scorer, context.Transforms.CopyColumns(Prediction, Score).Fit(scorer.Transform(sample))];
    }

    /// <summary>
    /// The scorer, and what names its answer: a classifier of two classes on the score alone. An expression would not
    /// export to ONNX, and MapValue saves its columns in whatever order its threads finish, so that one seed would give
    /// two files.
    /// </summary>
    private static ITransformer[] TwoClasses(MLContext context, float[] weights, IDataView sample)
    {
        const string Margin = "#margin";
        const string KeptScore = "#score";
        const string KeptLabel = "#positive";
        var transforms = context.Transforms;
        var scorer = StockModels.Binary(context, weights, Label, Features);
        var scored = scorer.Transform(sample);
        var keep = transforms
            .CopyColumns(KeptScore, Score)
            .Append(transforms.CopyColumns(KeptLabel, PredictedLabel))
            .Append(transforms.Concatenate(Margin, Score))
            .Fit(scored);
        var kept = keep.Transform(scored);
        float[] negative = [-1, 0];
        float[] positive = [1, 0];
        var naming = ManyClasses(context, [negative, positive], Margin, kept);
        var restore = transforms
            .CopyColumns(Score, KeptScore)
            .Append(transforms.CopyColumns(PredictedLabel, KeptLabel))
            .Fit(kept);
        return [scorer, .. keep, .. naming, .. restore];
    }

    private static ITransformer[] ManyClasses(
        MLContext context,
        List<float[]> weights,
        string features,
        IDataView sample
    )
    {
        var keyed = context.Transforms.Conversion.MapValueToKey(Label).Fit(sample).Transform(sample);
        var scorer = context
            .MulticlassClassification.Trainers.OneVersusAll(
                new Trained(context, weights, features),
                Label,
                useProbabilities: false
            )
            .Fit(keyed);
        return
        [
            scorer,
            context.Transforms.Conversion.MapKeyToValue(Prediction, PredictedLabel).Fit(scorer.Transform(keyed)),
        ];
    }

    private static void AddManifest(Stream stream, Manifest manifest)
    {
        using var zip = new ZipArchive(stream, ZipArchiveMode.Update, leaveOpen: true);
        manifest = manifest with { Checksum = Checksum(zip) };
        using (var entry = zip.CreateEntry(Manifest.EntryName).Open())
        {
            manifest.Write(entry);
        }

        // Without the time of saving, one seed gives one file.
        foreach (var entry in zip.Entries)
        {
            entry.LastWriteTime = new DateTimeOffset(2000, 1, 1, 0, 0, 0, TimeSpan.Zero);
        }
    }

    private static uint Checksum(ZipArchive zip)
    {
        uint checksum = 0;
        foreach (var entry in zip.Entries.Where(entry => entry.Name != Manifest.EntryName))
        {
            using var content = entry.Open();
            checksum = Archive.Checksum(FileSource.ReadAll(content, entry.Name, Limits.HeldBytes), checksum);
        }

        return checksum;
    }

    /// <summary>
    /// Hands ML.NET's one-versus-all the classifiers that are already trained. It is given one row for each class, so
    /// the row that it marks true says which one it wants.
    /// </summary>
    private sealed class Trained(MLContext context, List<float[]> weights, string features)
        : ITrainerEstimator<BinaryPredictionTransformer<LinearBinaryModelParameters>, LinearBinaryModelParameters>
    {
        public TrainerInfo Info => StockModels.BinaryTrainer(context, Label, features).Info;

        public BinaryPredictionTransformer<LinearBinaryModelParameters> Fit(IDataView input) =>
            StockModels.Binary(context, weights[input.GetColumn<bool>(Label).ToList().IndexOf(true)], Label, features);

        public SchemaShape GetOutputSchema(SchemaShape inputSchema) =>
            StockModels.BinaryTrainer(context, Label, features).GetOutputSchema(inputSchema);
    }
}
