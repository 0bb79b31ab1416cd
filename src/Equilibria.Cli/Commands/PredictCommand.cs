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

    public static Command Create()
    {
        var command = new Command(
            "predict",
            "Print each row's class and score as CSV; with --json, the metrics against the file's labels."
        )
        {
            Model,
            Data,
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
        var predictions = new Predictions(
            parsed.Files(),
            parsed.GetRequiredValue(Model),
            path,
            parsed.ThreadCount(),
            default
        );
        if (parsed.GetValue(Flags.Json))
        {
            Output.Json(stream => predictions.WriteJson(stream, path));
        }
        else
        {
            Output.Text(writer => WriteRows(predictions, writer));
        }

        Output.Warnings(predictions.Warnings);
        return ExitCode.Done;
    }

    /// <summary>With a header exactly when the input has one, the output pastes beside it row for row.</summary>
    private static void WriteRows(Predictions predictions, TextWriter writer)
    {
        if (predictions.HasHeader)
        {
            writer.WriteLine("prediction,score");
        }

        foreach (var (name, score) in predictions.Classes.Zip(predictions.Scores))
        {
            writer.WriteLine(Invariant($"{Csv.Text(name)},{score}"));
        }
    }
}
