using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Api;

/// <summary>The part of a stored result that holds its sensitivities. A result that has none leaves it out.</summary>
internal static class SensitivityJson
{
    private const string Key = "sensitivities";

    public static void Write(IReadOnlyDictionary<string, Sensitivity> sensitivities, Utf8JsonWriter json)
    {
        if (sensitivities.Count == 0)
        {
            return;
        }

        json.WriteStartObject(Key);
        foreach (var (parameter, sensitivity) in sensitivities)
        {
            json.WriteStartObject(parameter);
            json.WriteFinite("at", sensitivity.At);
            Write(json, "variables", sensitivity.Variables);
            Write(json, "recourse", sensitivity.Recourse);
            Write(json, "prices", sensitivity.Prices);
            Write(json, "multipliers", sensitivity.Multipliers);
            Write(json, "objectives", sensitivity.Objectives);
            Write(json, "reports", sensitivity.Reports);
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }

    public static IReadOnlyDictionary<string, Sensitivity> Read(JsonElement result) =>
        ResultJson.Section(result, Key, stored => new Sensitivity
        {
            At = stored.GetProperty("at").GetDouble(),
            Variables = ResultJson.Section(stored, "variables", ReadSlope),
            Recourse = ResultJson.Section(stored, "recourse", ReadSlope),
            Prices = ResultJson.Section(stored, "prices", ReadSlope),
            Multipliers = ResultJson.Section(stored, "multipliers", ReadSlope),
            Objectives = ResultJson.Section(stored, "objectives", ReadSlope),
            Reports = ResultJson.Section(stored, "reports", ReadSlope),
        });

    private static Slope ReadSlope(JsonElement entry) =>
        new(ResultJson.Number(entry.GetProperty("below")), ResultJson.Number(entry.GetProperty("above")));

    private static void Write(Utf8JsonWriter json, string section, IReadOnlyDictionary<string, Slope> derivatives)
    {
        json.WriteStartObject(section);
        foreach (var (name, slope) in derivatives)
        {
            json.WriteStartObject(name);
            json.WriteFinite("slope", slope.Value);
            json.WriteFinite("below", slope.Below);
            json.WriteFinite("above", slope.Above);
            json.WriteEndObject();
            ResultJson.FlushIfFull(json);
        }

        json.WriteEndObject();
    }
}
