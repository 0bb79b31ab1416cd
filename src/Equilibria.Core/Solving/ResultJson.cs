using System.Text.Json;

namespace Equilibria.Solving;

/// <summary>The stored form of a result. Later versions may add fields; they raise <see cref="Format"/> before they change one.</summary>
internal static class ResultJson
{
    public const int Format = 1;

    public static void Write(SolveResult result, Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteString("status", Name(result.Status));
        if (result.Message is not null) json.WriteString("message", result.Message);
        json.WriteString("method", result.Method);
        json.WriteString("algorithm", result.Algorithm);
        json.WriteNumber("seed", result.Seed);
        json.WriteNumber("evaluations", result.Evaluations);
        json.WriteNumber("check_evaluations", result.CheckEvaluations);
        json.WriteNumber("distinct_samples", result.DistinctSamples);
        json.WriteNumber("iterations", result.Iterations);
        json.WriteFinite("seconds", result.Seconds);
        json.WriteFinite("residual", result.Residual);
        json.WriteStartObject("parameters");
        foreach (var (name, value) in result.Parameters) json.WriteFinite(name, value);
        json.WriteEndObject();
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

    public static string Name(SolveStatus status) => status switch
    {
        SolveStatus.Converged => "converged",
        SolveStatus.Completed => "completed",
        SolveStatus.Stopped => "stopped",
        SolveStatus.Infeasible => "infeasible",
        _ => "diverged",
    };

    private static void Write(Utf8JsonWriter json, string section, IReadOnlyDictionary<string, Estimate> estimates)
    {
        json.WriteStartObject(section);
        foreach (var (name, estimate) in estimates) Write(json, name, estimate);
        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, string name, Estimate estimate)
    {
        json.WriteStartObject(name);
        json.WriteFinite("value", estimate.Value);
        json.WriteFinite("low", estimate.Low);
        json.WriteFinite("high", estimate.High);
        json.WriteEndObject();
        if (json.BytesPending > 1 << 16) json.Flush();
    }
}
