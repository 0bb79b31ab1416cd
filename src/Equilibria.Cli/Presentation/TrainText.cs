using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Cli.Presentation;

/// <summary>A training result for people to read. It works from the JSON, which is all that a job keeps.</summary>
internal static class TrainText
{
    public static void Write(JsonElement result, TextWriter writer)
    {
        var table = new TextTable(textColumns: 2);
        table.Add(Headline(result));
        table.Add("");
        foreach (string[] row in Facts(result))
        {
            table.Add(row);
        }

        table.Write(writer);
    }

    public static string Headline(JsonElement result) =>
        $"{result.GetProperty("status")}: {result.GetProperty("method")}, "
        + $"{Count(result, "epochs")} epochs in {Show(result, "seconds", 2)} s, seed {result.GetProperty("seed")}";

    public static string[][] Facts(JsonElement result) =>
        [
            [
                "data",
                $"{Count(result, "rows")} rows, {Count(result, "features")} features ({result.GetProperty("data")})",
            ],
            ["classes", Spelling.List(Strings(result, "labels"))],
            ["objective", $"{Show(result, "objective", 6)} at lambda {Show(result, "lambda", 3)}"],
            ["proven gap", Show(result, "gap", 2)],
            ["accuracy", $"{Figures.Show(100 * result.GetProperty("accuracy").GetDouble(), 4)}% on the training rows"],
        ];

    public static string[] Strings(JsonElement result, string name) =>
        [.. result.GetProperty(name).EnumerateArray().Select(item => item.ToString())];

    private static string Count(JsonElement result, string name) => Figures.Count(result.GetProperty(name).GetInt64());

    private static string Show(JsonElement result, string name, int digits) =>
        result.GetProperty(name) is { ValueKind: JsonValueKind.Number } value
            ? Figures.Show(value.GetDouble(), digits)
            : "unknown";
}
