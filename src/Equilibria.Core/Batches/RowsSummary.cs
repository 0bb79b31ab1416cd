using System.Text.Json;
using Equilibria.Api;
using Equilibria.Data;

namespace Equilibria.Batches;

/// <summary>How the solves of a table's rows went.</summary>
internal sealed record RowsSummary(
    SolveStatus Status,
    string? Message,
    long Rows,
    long Solved,
    string[] Warnings,
    double Seconds
)
{
    /// <summary>What <see cref="WriteJson"/> wrote; null for any other result.</summary>
    public static RowsSummary? Read(JsonElement root) =>
        root.TryGetProperty("solved", out var solved)
            ? new(
                ResultJson.Status(root),
                root.GetProperty("message").GetString(),
                root.GetProperty("rows").GetInt64(),
                solved.GetInt64(),
                ResultJson.Warnings(root),
                root.GetProperty("seconds").GetDouble()
            )
            : null;

    public void WriteJson(Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", ResultJson.Format);
        json.WriteString("status", Status.Name());
        json.WriteString("message", Message);
        json.WriteNumber("rows", Rows);
        json.WriteNumber("solved", Solved);
        json.WriteNumber("seconds", Seconds);
        json.WriteStrings("warnings", Warnings);
        json.WriteEndObject();
    }
}
