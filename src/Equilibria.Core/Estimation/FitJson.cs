using System.Text.Json;
using Equilibria.Api;
using Equilibria.Data;

namespace Equilibria.Estimation;

/// <summary>The JSON of a fit.</summary>
internal static class FitJson
{
    public static void Write(FitResult fit, Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", ResultJson.Format);
        json.WriteString("status", fit.Status.Name());
        json.WriteString("message", fit.Message);
        json.WriteNumber("rows", fit.Rows);
        json.WriteNumber("passes", fit.Passes);
        json.WriteNumber("seconds", fit.Seconds);
        ResultJson.Write(json, "estimates", fit.Estimates);
        json.WriteStartObject("columns");
        foreach (var (name, column) in fit.Columns)
        {
            json.WriteStartObject(name);
            json.WriteFinite("rmse", column.Rmse);
            json.WriteFinite("r2", column.R2);
            json.WriteStartObject("held_out");
            json.WriteFinite("rmse", column.HeldOutRmse);
            json.WriteFinite("r2", column.HeldOutR2);
            json.WriteEndObject();
            json.WriteEndObject();
        }

        json.WriteEndObject();
        json.WriteStrings("warnings", fit.Warnings);
        json.WriteEndObject();
    }

    public static FitResult Read(JsonElement root) =>
        new()
        {
            Status = ResultJson.Status(root),
            Message = root.GetProperty("message").GetString(),
            Rows = root.GetProperty("rows").GetInt32(),
            Passes = root.GetProperty("passes").GetInt32(),
            Seconds = root.GetProperty("seconds").GetDouble(),
            Estimates = ResultJson.Section(root, "estimates", ResultJson.Interval),
            Columns = ResultJson.Section(root, "columns", column => new ColumnFit(
                Number(column, "rmse") ?? double.NaN,
                Number(column, "r2"),
                Number(column.GetProperty("held_out"), "rmse"),
                Number(column.GetProperty("held_out"), "r2")
            )),
            Warnings = ResultJson.Warnings(root),
        };

    private static double? Number(JsonElement parent, string name) => ResultJson.Number(parent.GetProperty(name));
}
