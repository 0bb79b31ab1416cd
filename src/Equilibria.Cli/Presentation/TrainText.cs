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

    public static string? Message(JsonElement summary) =>
        summary.TryGetProperty("message", out var message) ? message.ToString() : null;

    public static string Headline(JsonElement result) =>
        $"{result.GetProperty("status")}: {result.GetProperty("method")}, "
        + $"{Count(result, "epochs")} epochs in {Show(result, "seconds", 2)} s, seed {result.GetProperty("seed")}";

    /// <summary>The figure on rows that the model has not seen comes first.</summary>
    public static IEnumerable<string[]> Facts(JsonElement result)
    {
        bool isRegression = result.TryGetProperty("r2", out _);
        var (title, name) = isRegression ? ("R squared", "r2") : ("accuracy", "accuracy");
        bool isValidated = result.TryGetProperty("validation", out var validation);
        if (isValidated)
        {
            string interval = $"95% interval {Figure(validation, "low")} to {Figure(validation, "high")}";
            yield return
            [
                title,
                $"{Figure(validation, name)} on held-out rows ({interval}; {Count(validation, "folds")} folds)",
            ];
        }

        string hint = isValidated ? "" : "; --folds 5 tells how it does on others";
        yield return [isValidated ? "" : title, $"{Figure(result, name)} on the training rows{hint}"];
        if (isRegression)
        {
            yield return ["mean error", Show(isValidated ? validation : result, "mae", 4)];
        }

        yield return
        [
            "data",
            $"{Count(result, "rows")} rows, {Count(result, "features")} features ({result.GetProperty("data")})",
        ];
        if (!isRegression)
        {
            yield return ["classes", Spelling.List(Strings(result, "labels"))];
        }

        string tuned = isValidated && validation.TryGetProperty("path", out _) ? ", chosen by the folds" : "";
        yield return ["objective", $"{Show(result, "objective", 6)} at lambda {Show(result, "lambda", 3)}{tuned}"];
        yield return ["proven gap", Show(result, "gap", 2)];

        string Figure(JsonElement owner, string field) =>
            isRegression ? Show(owner, field, 4) : $"{Figures.Show(100 * owner.GetProperty(field).GetDouble(), 4)}%";
    }

    public static string[] Strings(JsonElement result, string name) =>
        [.. result.GetProperty(name).EnumerateArray().Select(item => item.ToString())];

    private static string Count(JsonElement result, string name) => Figures.Count(result.GetProperty(name).GetInt64());

    private static string Show(JsonElement result, string name, int digits) =>
        result.GetProperty(name) is { ValueKind: JsonValueKind.Number } value
            ? Figures.Show(value.GetDouble(), digits)
            : "unknown";
}
