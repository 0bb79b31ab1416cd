using System.Text.Json;
using Equilibria.Data;
using Equilibria.Learning.Assessment;
using Equilibria.Learning.Files.Features;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>Predictions against a file's own labels, as JSON.</summary>
internal static class PredictionMetrics
{
    public const int Format = 1;

    public static void Write(Predictions predictions, Stream stream, string path)
    {
        var truth = predictions.ReadTruth?.Invoke()
            ?? throw new InputException(
                path,
                "--json gives metrics, for which the rows need labels; leave it out to get the predictions"
            );
        int unlabelled = predictions.Scores.Length - truth.Rows.Length;
        if (unlabelled > 0)
        {
            predictions.Warnings.Add(Invariant($"the figures leave out the rows without a label: {unlabelled}"));
        }

        var scores = new Scores(
            Array.ConvertAll(predictions.AllScores.ByMachine, all => Array.ConvertAll(truth.Rows, row => all[row]))
        );
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteNumber("rows", truth.Rows.Length);
        if (predictions.Manifest.IsRegression)
        {
            json.WriteFinite("r2", Quality.Of(Targets.Of(truth.Values), weights: null, scores).Value);
            json.WriteFinite("mae", Quality.MeanAbsoluteError(truth.Values, weights: null, scores.ByMachine[0]));
        }
        else
        {
            WriteClasses(json, predictions, truth.Labels, scores);
        }

        json.WriteStrings("warnings", predictions.Warnings);
        json.WriteEndObject();
    }

    private static void WriteClasses(Utf8JsonWriter json, Predictions predictions, string[] truth, Scores scores)
    {
        string[] known = predictions.Manifest.Classes;
        var labels = new Labels(known, predictions.Manifest.LabelsAreCodes);
        var confusion = new Confusion(known.Length, Array.ConvertAll(truth, labels.Intern), scores.Chosen());
        if (labels.Names.Count > known.Length)
        {
            string unseen = Spelling.List(labels.Names[known.Length..], Labels.MostListed);
            predictions.Warnings.Add(
                $"the model has never seen the labels {unseen}, so their rows count as wrong; "
                    + $"it knows {Spelling.List(known, Labels.MostListed)}"
            );
        }

        json.WriteNumber("accuracy", confusion.Accuracy);
        json.WriteStartObject("classes");
        for (int k = 0; k < known.Length; k++)
        {
            WriteClass(json, known, k, confusion);
        }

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
}
