using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Api;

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

        if (result.Optimality is { } optimality)
        {
            json.WriteString("optimality", optimality.Name());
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
        if (result.Recourse.Count + result.Prices.Count > 0)
        {
            Write(json, "recourse", result.Recourse);
            Write(json, "prices", result.Prices);
        }
        Write(json, "multipliers", result.Multipliers);
        json.WriteStartObject("players");
        foreach (var (name, player) in result.Players)
        {
            json.WriteStartObject(name);
            Write(json, "objective", player.Objective);
            json.WriteFinite("regret", player.Regret);
            if (player.RegretHigh is { } bound)
            {
                json.WriteFinite("regret_high", bound);
            }

            json.WriteEndObject();
        }

        json.WriteEndObject();
        Write(json, "reports", result.Reports);
        SensitivityJson.Write(result.Sensitivities, json);
        json.WriteStrings("warnings", result.Warnings);
        json.WriteEndObject();
    }

    /// <summary>A stored result. JSON's null comes back as NaN where the type has no null.</summary>
    public static SolveResult Read(string text)
    {
        using var document = JsonDocument.Parse(text);
        return Read(document.RootElement);
    }

    public static SolveResult Read(JsonElement root)
    {
        if (root.GetProperty("format").GetInt32() > Format)
        {
            throw new InputException("this result was written by a later version of Equilibria");
        }

        return new SolveResult
        {
            Status = Status(root),
            Message = root.TryGetProperty("message", out var message) ? message.GetString() : null,
            Optimality = root.TryGetProperty("optimality", out var optimality)
                ? Enum.Parse<Optimality>(optimality.GetString()!, ignoreCase: true)
                : null,
            Method = root.GetProperty("method").GetString()!,
            Algorithm = root.GetProperty("algorithm").GetString()!,
            Seed = root.GetProperty("seed").GetInt64(),
            Evaluations = root.GetProperty("evaluations").GetInt64(),
            CheckEvaluations = root.GetProperty("check_evaluations").GetInt64(),
            DistinctSamples = root.GetProperty("distinct_samples").GetInt64(),
            Iterations = root.GetProperty("iterations").GetInt64(),
            Seconds = root.GetProperty("seconds").GetDouble(),
            Residual = Number(root.GetProperty("residual")),
            Parameters = Section(root, "parameters", value => Number(value) ?? double.NaN),
            Variables = Section(root, "variables", Interval),
            Recourse = Section(root, "recourse", Interval),
            Prices = Section(root, "prices", Interval),
            Multipliers = Section(root, "multipliers", Interval),
            Players = Section(root, "players", player => new PlayerResult(
                Interval(player.GetProperty("objective")),
                Number(player.GetProperty("regret"))
            )
            {
                RegretHigh = player.TryGetProperty("regret_high", out var bound) ? Number(bound) : null,
            }),
            Reports = Section(root, "reports", Interval),
            Sensitivities = SensitivityJson.Read(root),
            Warnings = Warnings(root),
        };
    }

    public static Estimate Interval(JsonElement entry) =>
        new(
            Number(entry.GetProperty("value")) ?? double.NaN,
            Number(entry.GetProperty("low")),
            Number(entry.GetProperty("high"))
        );

    public static SolveStatus Status(JsonElement root) =>
        Enum.Parse<SolveStatus>(root.GetProperty("status").GetString()!, ignoreCase: true);

    public static string[] Warnings(JsonElement root) =>
        [.. root.GetProperty("warnings").EnumerateArray().Select(warning => warning.GetString()!)];

    public static double? Number(JsonElement value) => value.ValueKind == JsonValueKind.Null ? null : value.GetDouble();

    /// <summary>A section that is left out is empty.</summary>
    public static NamedValues<T> Section<T>(JsonElement parent, string name, Func<JsonElement, T> read)
    {
        JsonProperty[] entries = parent.TryGetProperty(name, out var section) ? [.. section.EnumerateObject()] : [];
        return new(
            Array.ConvertAll(entries, entry => entry.Name),
            Array.ConvertAll(entries, entry => read(entry.Value))
        );
    }

    public static void FlushIfFull(Utf8JsonWriter json)
    {
        if (json.BytesPending > MostPendingBytes)
        {
            json.Flush();
        }
    }

    public static void Write(Utf8JsonWriter json, string section, IReadOnlyDictionary<string, Estimate> estimates)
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
        FlushIfFull(json);
    }
}
