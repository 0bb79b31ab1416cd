using System.Text.Json;
using Equilibria.Data;
using Equilibria.Learning.Files;

namespace Equilibria.Tests.Support;

/// <summary>A model that is trained on some text, and saved.</summary>
internal sealed class Trained : IDisposable
{
    private readonly Scratch scratch = new();

    public Trained(string text, Func<TrainRequest, TrainRequest> options = null)
    {
        var request = new TrainRequest { File = scratch.Write("train", text) };
        Result = (options?.Invoke(request) ?? request).Run(FileSource.Disk, null, default);
        Summary = JsonElement.Parse(Json.Text(Result.WriteJson));
        Model = scratch.Write("model.zip", Result.Model());
    }

    public TrainResult Result { get; }

    public JsonElement Summary { get; }

    public string Model { get; }

    public string Warnings => string.Join('\n', Result.Warnings);

    public JsonElement Validation => Summary.GetProperty("validation");

    /// <summary>A heading, if any, over rows that are made from their number and a random sequence.</summary>
    public static string Rows(string heading, int count, Func<int, RandomSequence, FormattableString> row, int seed = 1)
    {
        var random = new RandomSequence(seed);
        var lines = Enumerable.Range(0, count).Select(i => FormattableString.Invariant(row(i, random)));
        return string.Concat(lines.Prepend(heading).OfType<string>().Select(line => line + "\n"));
    }

    public string Write(string text) => scratch.Write("test", text);

    public Predictions Predict(string text) => new(FileSource.Disk, new(Model, Write(text)), default);

    public JsonElement Metrics(string text) =>
        JsonElement.Parse(Json.Text(stream => PredictionMetrics.Write(Predict(text), stream, "test")));

    public void Dispose() => scratch.Dispose();
}
