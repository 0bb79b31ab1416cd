using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Solving;

/// <summary>
/// The stored form of a result. Later versions may add fields; they raise <see cref="Format"/> before they change one.
/// </summary>
internal static class ResultJson
{
    public const int Format = 1;

    /// <summary>A result of a million entries is streamed, and never held whole.</summary>
    private const int MostPendingBytes = 1 << 16;

    public static void Write(SolveResult result, Stream stream)
    {
        using var json = Json.Open(stream);
        Write(result, json);
    }

    public static void Write(SolveResult result, Utf8JsonWriter json)
    {
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteString("status", result.Status.Name());
        if (result.Message is not null)
        {
            json.WriteString("message", result.Message);
        }

        json.WriteString("method", result.Method);
        json.WriteString("algorithm", result.Algorithm);
        json.WriteNumber("seed", result.Seed);
        json.WriteNumber("evaluations", result.Evaluations);
        json.WriteNumber("check_evaluations", result.CheckEvaluations);
        json.WriteNumber("distinct_samples", result.DistinctSamples);
        json.WriteNumber("iterations", result.Iterations);
        json.WriteFinite("seconds", result.Seconds);
        json.WriteFinite("residual", result.Residual);
        json.WriteNumbers("parameters", result.Parameters);
        Write(json, "variables", result.Variables);
        Write(json, "multipliers", result.Multipliers);
        json.WriteStartObject("players");
        foreach (var (name, player) in result.Players)
        {
            json.WriteStartObject(name);
            Write(json, "objective", player.Objective);
            json.WriteFinite("regret", player.Regret);
            json.WriteEndObject();
        }

        json.WriteEndObject();
        Write(json, "reports", result.Reports);
        json.WriteStrings("warnings", result.Warnings);
        json.WriteEndObject();
    }

    /// <summary>A stored result. JSON's null comes back as NaN where the type has no null.</summary>
    public static SolveResult Read(string text)
    {
        using var document = JsonDocument.Parse(text);
        var root = document.RootElement;
        if (root.GetProperty("format").GetInt32() > Format)
        {
            throw new InputException("this result was written by a later version of Equilibria");
        }

        return new SolveResult
        {
            Status = Enum.Parse<SolveStatus>(root.GetProperty("status").GetString()!, ignoreCase: true),
            Message = root.TryGetProperty("message", out var message) ? message.GetString() : null,
            Method = root.GetProperty("method").GetString()!,
            Algorithm = root.GetProperty("algorithm").GetString()!,
            Seed = root.GetProperty("seed").GetInt64(),
            Evaluations = root.GetProperty("evaluations").GetInt64(),
            CheckEvaluations = root.GetProperty("check_evaluations").GetInt64(),
            DistinctSamples = root.GetProperty("distinct_samples").GetInt64(),
            Iterations = root.GetProperty("iterations").GetInt64(),
            Seconds = root.GetProperty("seconds").GetDouble(),
            Residual = Number(root.GetProperty("residual")),
            Parameters = Section("parameters", value => Number(value) ?? double.NaN),
            Variables = Section("variables", Interval),
            Multipliers = Section("multipliers", Interval),
            Players = Section("players", player => new PlayerResult(
                Interval(player.GetProperty("objective")),
                Number(player.GetProperty("regret"))
            )),
            Reports = Section("reports", Interval),
            Warnings = [.. root.GetProperty("warnings").EnumerateArray().Select(warning => warning.GetString()!)],
        };

        static double? Number(JsonElement value) => value.ValueKind == JsonValueKind.Null ? null : value.GetDouble();

        static Estimate Interval(JsonElement entry) =>
            new(
                Number(entry.GetProperty("value")) ?? double.NaN,
                Number(entry.GetProperty("low")),
                Number(entry.GetProperty("high"))
            );

        NamedValues<T> Section<T>(string name, Func<JsonElement, T> read)
        {
            JsonProperty[] entries = [.. root.GetProperty(name).EnumerateObject()];
            return new(
                Array.ConvertAll(entries, entry => entry.Name),
                Array.ConvertAll(entries, entry => read(entry.Value))
            );
        }
    }

    private static void Write(Utf8JsonWriter json, string section, IReadOnlyDictionary<string, Estimate> estimates)
    {
        json.WriteStartObject(section);
        foreach (var (name, estimate) in estimates)
        {
            Write(json, name, estimate);
        }

        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, string name, Estimate estimate)
    {
        json.WriteStartObject(name);
        json.WriteFinite("value", estimate.Value);
        json.WriteFinite("low", estimate.Low);
        json.WriteFinite("high", estimate.High);
        json.WriteEndObject();
        if (json.BytesPending > MostPendingBytes)
        {
            json.Flush();
        }
    }
}
