using System.Text.Json;
using Equilibria.Data;
using Equilibria.Learning.Assessment;
using Equilibria.Learning.Files.Features;

namespace Equilibria.Learning.Files;

/// <summary>
/// A trained model. With more than two classes, the objective is the mean over their SVMs, and the gap and the epochs
/// are the largest.
/// </summary>
internal sealed record TrainResult(
    TrainingData Data,
    SolveStatus Status,
    string? Message,
    string Method,
    long Seed,
    double Seconds,
    List<float[]> Weights,
    List<SvmFit> Fits,
    Scores Scores,
    CrossValidation? Validation,
    List<string> Warnings
)
{
    public const int Format = 1;

    public double Objective => Fits.Average(fit => fit.Objective);

    public double Gap => Fits.Max(fit => fit.Gap);

    public int Epochs => (int)Math.Ceiling(Fits.Max(fit => fit.Epochs) - 0.5);

    /// <summary>Scores from SVMs that did not see the row, wherever there are such.</summary>
    public Scores FairScores => Validation?.Scores ?? Scores;

    private Targets Targets => Data.Targets;

    private string FigureName => Targets.IsRegression ? "r2" : "accuracy";

    public Confusion Confusion(Scores scores) => new(Targets.Classes.Length, Targets.ClassOfRow, scores.Chosen());

    public byte[] Model() =>
        Data.Save(Weights, Targets.IsRegression ? null : Calibration.Fit(FairScores, Targets.ClassOfRow, Data.Weights));

    public void WriteJson(Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteString("status", Status.Name());
        if (Message is not null)
        {
            json.WriteString("message", Message);
        }

        if (Validation is not null)
        {
            WriteValidation(json, Validation);
        }

        json.WriteString("method", Method);
        json.WriteNumber("seed", Seed);
        json.WriteString("data", Data.Description);
        json.WriteNumber("rows", Targets.Rows);
        json.WriteNumber("features", Data.Features);
        json.WriteNumber("classes", Targets.Classes.Length);
        json.WriteStrings("labels", Targets.Classes);
        json.WriteFinite("lambda", Fits[0].L2Regularization);
        json.WriteNumber("epochs", Epochs);
        json.WriteFinite("seconds", Seconds);
        json.WriteFinite("objective", Objective);
        json.WriteFinite("gap", Gap);
        json.WriteFinite(FigureName, Quality.Of(Targets, Data.Weights, Scores).Value);
        WriteError(json, Scores);
        json.WriteStrings("warnings", Warnings);
        json.WriteEndObject();
    }

    private void WriteError(Utf8JsonWriter json, Scores scores)
    {
        if (Targets.IsRegression)
        {
            json.WriteFinite("mae", Quality.MeanAbsoluteError(Targets.Values, Data.Weights, scores.ByMachine[0]));
        }
    }

    private void WriteValidation(Utf8JsonWriter json, CrossValidation validation)
    {
        json.WriteStartObject("validation");
        json.WriteFinite(FigureName, validation.Figure.Value);
        json.WriteFinite("low", validation.Figure.Low);
        json.WriteFinite("high", validation.Figure.High);
        WriteError(json, validation.Scores);
        json.WriteNumber("folds", validation.FoldCount);
        if (validation.Path.Count > 1)
        {
            json.WriteStartArray("path");
            foreach (var (lambda, figure) in validation.Path)
            {
                json.WriteStartObject();
                json.WriteFinite("lambda", lambda);
                json.WriteFinite(FigureName, figure);
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        json.WriteEndObject();
    }
}
