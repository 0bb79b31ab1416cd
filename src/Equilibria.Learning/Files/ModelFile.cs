using System.IO.Compression;
using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Running;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// A trained pipeline as a standard ML.NET zip. It takes the data's own columns (or "Features", for LIBSVM data), and
/// gives "Score", "PredictedLabel", and "Prediction", which is the class as the user wrote it.
/// </summary>
internal sealed record ModelFile(ITransformer Pipeline, DataViewSchema Input, Manifest Manifest)
{
    public const string Features = "Features";
    public const string Prediction = "Prediction";
    private const string Label = "Label";
    private const string PredictedLabel = "PredictedLabel";

    /// <summary>
    /// Each array of weights has the bias last. There is one for two classes, and else one for each class.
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
        var classifier =
            classes.Length == 2
                ? TwoClasses(context, weights[0], classes, sample)
                : ManyClasses(context, weights, sample);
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
    /// Most of the time of a first save is ML.NET starting up. This gets that done on an idle core, while the training
    /// runs.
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

    /// <summary>The scorer, and what names its answer.</summary>
    private static ITransformer[] TwoClasses(MLContext context, float[] weights, string[] classes, IDataView sample)
    {
        var scorer = StockModels.Binary(context, weights, Label, Features);

        // MapValue would do the same, but it saves its columns in whatever order its threads finish, so one seed would
        // give two files.
        string expression = $"positive => positive ? {Literal(classes[1])} : {Literal(classes[0])}";
        return
        [
            scorer,
            context.Transforms.Expression(Prediction, expression, PredictedLabel).Fit(scorer.Transform(sample)),
        ];
    }

    private static ITransformer[] ManyClasses(MLContext context, List<float[]> weights, IDataView sample)
    {
        var keyed = context.Transforms.Conversion.MapValueToKey(Label).Fit(sample).Transform(sample);
        var scorer = context
            .MulticlassClassification.Trainers.OneVersusAll(
                new Trained(context, weights),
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

    /// <summary>Every character is escaped, so a class's name stays text in ML.NET's expression language.</summary>
    private static string Literal(string text) =>
        $"\"{string.Concat(text.Select(letter => Invariant($"\\u{(int)letter:X4}")))}\"";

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
    private sealed class Trained(MLContext context, List<float[]> weights)
        : ITrainerEstimator<BinaryPredictionTransformer<LinearBinaryModelParameters>, LinearBinaryModelParameters>
    {
        public TrainerInfo Info => StockModels.BinaryTrainer(context, Label, Features).Info;

        public BinaryPredictionTransformer<LinearBinaryModelParameters> Fit(IDataView input) =>
            StockModels.Binary(context, weights[input.GetColumn<bool>(Label).ToList().IndexOf(true)], Label, Features);

        public SchemaShape GetOutputSchema(SchemaShape inputSchema) =>
            StockModels.BinaryTrainer(context, Label, Features).GetOutputSchema(inputSchema);
    }
}
