using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Learning.Files;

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
            Flags.Json,
        };
        command.SetAction(Run);
        return command;
    }

    private static int Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(Data);
        var predictions = new Predictions(
            FileSource.Disk,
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
            Output.Text(writer =>
            {
                // With a header exactly when the input has one, the output pastes beside it row for row.
                if (predictions.HasHeader)
                {
                    writer.WriteLine("prediction,score");
                }

                for (int row = 0; row < predictions.Classes.Length; row++)
                {
                    writer.WriteLine(
                        FormattableString.Invariant($"{Csv.Text(predictions.Classes[row])},{predictions.Scores[row]}")
                    );
                }
            });
        }

        Output.Notes("", null, predictions.Warnings);
        return ExitCode.Done;
    }
}
