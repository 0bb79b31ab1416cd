using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Learning.Files;

/// <summary>
/// What <c>predict</c> needs to know of the training file, stored as one more entry of the model's zip, which ML.NET
/// ignores. <see cref="Columns"/> is null for LIBSVM data; otherwise it lists the table's columns in order, the label
/// among them.
/// </summary>
internal sealed record Manifest(string[] Classes, string[]? Columns, int Label, bool HasHeader, bool UsesIndexZero)
{
    public const int Format = 1;
    public const string EntryName = "equilibria.json";

    /// <summary>
    /// The checksum of the zip's other entries. Reading a zip does not check them, and damaged weights would still
    /// predict.
    /// </summary>
    public uint Checksum { get; init; }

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
        json.WriteNumber("format", Format);
        json.WriteStrings("classes", Classes);
        if (Columns is not null)
        {
            json.WriteStrings("columns", Columns);
        }

        json.WriteNumber("label", Label);
        json.WriteBoolean("header", HasHeader);
        json.WriteBoolean("index_zero", UsesIndexZero);
        json.WriteNumber("checksum", Checksum);
        json.WriteEndObject();
    }
}
