using Equilibria.Data;

namespace Equilibria.Learning.Files;

/// <summary>
/// A trained classifier. With more than two classes, the objective is the mean over their SVMs, and the gap and the
/// epochs are the largest.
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
    Confusion Confusion,
    List<string> Warnings
)
{
    public const int Format = 1;

    public double Objective => Fits.Average(fit => fit.Objective);

    public double Gap => Fits.Max(fit => fit.Gap);

    public int Epochs => (int)Math.Ceiling(Fits.Max(fit => fit.Epochs) - 0.5);

    public byte[] Model() => Data.Save(Weights);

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

        json.WriteString("method", Method);
        json.WriteNumber("seed", Seed);
        json.WriteString("data", Data.Description);
        json.WriteNumber("rows", Data.ClassOfRow.Length);
        json.WriteNumber("features", Data.Features);
        json.WriteNumber("classes", Data.Classes.Length);
        json.WriteStrings("labels", Data.Classes);
        json.WriteFinite("lambda", Fits[0].L2Regularization);
        json.WriteNumber("epochs", Epochs);
        json.WriteFinite("seconds", Seconds);
        json.WriteFinite("objective", Objective);
        json.WriteFinite("gap", Gap);
        json.WriteFinite("accuracy", Confusion.Accuracy);
        json.WriteStrings("warnings", Warnings);
        json.WriteEndObject();
    }
}
