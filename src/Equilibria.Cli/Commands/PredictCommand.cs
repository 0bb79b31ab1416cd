using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Learning.Files;
using static System.FormattableString;

namespace Equilibria.Cli.Commands;

internal static class PredictCommand
{
    private static readonly Argument<string> Model = Flags.Argument("MODEL", "A model saved by train.");
    private static readonly Argument<string> Data = Flags.Argument(
        "DATA",
        "Rows like those of the training file, with or without their labels."
    );

    private static readonly Option<bool> Probabilities = new("--probabilities")
    {
        Description = "Also print each class's calibrated probability.",
    };
    private static readonly Option<string[]> Keep = Flags.Columns(
        "--keep",
        "Copy a column, such as an id, to the output."
    );

    public static Command Create()
    {
        var command = new Command(
            "predict",
            "Print each row's prediction as CSV; with --json, the metrics against the file's labels."
        )
        {
            Model,
            Data,
            Probabilities,
            Keep,
            Flags.Header,
            Flags.Format,
            Flags.Threads,
            Flags.Encoding,
            Flags.Json,
        };
        command.SetAction(Run);
        return command;
    }

    private static int Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(Data);
        var request = new PredictRequest(parsed.GetRequiredValue(Model), path)
        {
            Header = parsed.GetValue(Flags.Header),
            Format = parsed.GetValue(Flags.Format),
            Keep = parsed.GetValue(Keep) ?? [],
            Probabilities = parsed.GetValue(Probabilities),
            Threads = parsed.ThreadCount(),
        };
        var predictions = new Predictions(parsed.Files(), request, default);
        if (parsed.GetValue(Flags.Json))
        {
            Output.Json(stream => PredictionMetrics.Write(predictions, stream, path));
        }
        else
        {
            Output.Text(writer => WriteRows(predictions, request.Probabilities, writer));
        }

        Output.Warnings(predictions.Warnings);
        return ExitCode.Done;
    }

    /// <summary>With a header exactly when the input has one, the output pastes beside it row for row.</summary>
    private static void WriteRows(Predictions predictions, bool withProbabilities, TextWriter writer)
    {
        var manifest = predictions.Manifest;
        string[] classes = withProbabilities ? manifest.Classes : [];
        if (predictions.HasHeader)
        {
            string[] answer = manifest.IsRegression ? ["prediction"] : ["prediction", "score"];
            string[] headings =
            [
                .. predictions.Kept.Select(column => column.Name),
                .. answer,
                .. classes.Select(name => $"p({name})"),
            ];
            writer.WriteLine(string.Join(',', headings.Select(Csv.Text)));
        }

        var probabilities = new double[classes.Length];
        List<string> cells = [];
        for (int row = 0; row < predictions.Scores.Length; row++)
        {
            cells.Clear();
            cells.AddRange(predictions.Kept.Select(column => Csv.Text(column.Cells[row])));
            if (!manifest.IsRegression)
            {
                cells.Add(Csv.Text(predictions.Classes[row]));
            }

            cells.Add(Invariant($"{predictions.Scores[row]}"));
            if (withProbabilities)
            {
                manifest.Calibration!.Probabilities(predictions.AllScores, row, probabilities);
                cells.AddRange(probabilities.Select(probability => Invariant($"{(float)probability}")));
            }

            writer.WriteLine(string.Join(',', cells));
        }
    }
}
