using System.Text.Json;
using Equilibria.Data;
using Equilibria.Learning.Assessment;

namespace Equilibria.Learning.Files;

/// <summary>
/// What <c>predict</c> needs to know of the training file, stored as one more entry of the model's zip, which ML.NET
/// ignores. <see cref="Columns"/> is null for LIBSVM data; otherwise it lists the table's columns in order, the label
/// among them. A regression has no classes.
/// </summary>
internal sealed record Manifest(string[] Classes, string[]? Columns, int Label, bool HasHeader, bool UsesIndexZero)
{
    public const int Format = 2;
    public const string EntryName = "equilibria.json";

    /// <summary>
    /// The checksum of the zip's other entries. Reading a zip does not check them, and damaged weights would still
    /// predict.
    /// </summary>
    public uint Checksum { get; init; }

    /// <summary>In format 1, categories keep their case, and a missing one has a feature.</summary>
    public int Version { get; init; } = Format;

    /// <summary>What the pipeline is given for a missing category. For empty text, ML.NET makes no feature.</summary>
    public string MissingCategory => Version > 1 ? "" : "(missing)";

    /// <summary>The columns of text that are read word by word.</summary>
    public string[] TextColumns { get; init; } = [];

    /// <summary>Whether labels that are equal as numbers are still different classes.</summary>
    public bool LabelsAreCodes { get; init; }

    /// <summary>Words that stood for missing values in columns of numbers.</summary>
    public string[] MissingWords { get; init; } = [];

    /// <summary>Null for a regression, and in format 1.</summary>
    public Calibration? Calibration { get; init; }

    public bool IsRegression => Classes.Length == 0;

    /// <summary>The classes are filled in when the model is saved.</summary>
    public static Manifest ForLibsvm(bool usesIndexZero) =>
        new(Classes: [], Columns: null, Label: 0, HasHeader: false, usesIndexZero);

    public static Manifest Read(Stream stream, string path)
    {
        using var document = JsonDocument.Parse(stream);
        var root = document.RootElement;
        if (root.GetProperty("format").GetInt32() > Format)
        {
            throw new InputException(path, "this model was written by a later version of Equilibria");
        }

        return new(
            Strings("classes")!,
            Strings("columns"),
            root.GetProperty("label").GetInt32(),
            root.GetProperty("header").GetBoolean(),
            root.GetProperty("index_zero").GetBoolean()
        )
        {
            Checksum = root.GetProperty("checksum").GetUInt32(),
            Version = root.GetProperty("format").GetInt32(),
            LabelsAreCodes = root.TryGetProperty("codes", out var codes) && codes.GetBoolean(),
            TextColumns = Strings("text") ?? [],
            MissingWords = Strings("missing_words") ?? [],
            Calibration = root.TryGetProperty("slope", out var slope)
                ? new(slope.GetDouble(), root.GetProperty("intercept").GetDouble())
                : null,
        };

        string[]? Strings(string name) =>
            root.TryGetProperty(name, out var list)
                ? [.. list.EnumerateArray().Select(item => item.GetString()!)]
                : null;
    }

    public void Write(Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", Version);
        json.WriteStrings("classes", Classes);
        if (Columns is not null)
        {
            json.WriteStrings("columns", Columns);
        }

        json.WriteNumber("label", Label);
        json.WriteBoolean("header", HasHeader);
        json.WriteBoolean("index_zero", UsesIndexZero);
        json.WriteBoolean("codes", LabelsAreCodes);
        json.WriteStrings("text", TextColumns);
        json.WriteStrings("missing_words", MissingWords);
        if (Calibration is not null)
        {
            json.WriteNumber("slope", Calibration.Slope);
            json.WriteNumber("intercept", Calibration.Intercept);
        }

        json.WriteNumber("checksum", Checksum);
        json.WriteEndObject();
    }
}
