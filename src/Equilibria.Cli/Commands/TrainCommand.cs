using System.CommandLine;
using System.Text.Json;
using Equilibria.Cli.Presentation;
using Equilibria.Cli.Reports;
using Equilibria.Data;
using Equilibria.Learning.Files;

namespace Equilibria.Cli.Commands;

internal static class TrainCommand
{
    private static readonly Argument<string> Data = Flags.Argument(
        "DATA",
        "A table (CSV, TSV, ARFF or .xlsx), LIBSVM text or ML.NET's sparse text, told apart by content."
    );
    private static readonly Option<string> Label = Flags.Text(
        "--label",
        "COLUMN",
        "The label's column: a name, or a number from 1 (default: one named label, class, target or y, else the last)."
    );
    private static readonly Option<string[]> Ignore = Flags.Columns("--ignore", "Leave a column out.");
    private static readonly Option<string[]> Categorical = Flags.Columns(
        "--categorical",
        "Take a column's values as categories, numbers too."
    );
    private static readonly Option<string[]> Text = Flags.Columns("--text", "Learn from the words of a column.");
    private static readonly Option<string> Weight = Flags.Text("--weight", "COLUMN", "The column of example weights.");
    private static readonly Option<bool> Balance = new("--balance")
    {
        Description = "Give each class the same weight.",
    };
    private static readonly Option<bool> Regression = new("--regression") { Description = "The label is a number." };
    private static readonly Option<string> Folds = Flags.Text(
        "--folds",
        "K",
        "Cross-validate in K folds (default: 5 for a small file, up to 10,000 rows); 0 turns it off."
    );
    private static readonly Option<bool> Tune = new("--tune") { Description = "Choose lambda by cross-validation." };
    private static readonly Option<string> Lambda = Flags.Text(
        "--lambda",
        "L",
        "The regularization (default: one over the number of rows)."
    );
    private static readonly Option<string> Method = Flags.Text("--method", "NAME", "auto (default) or ssmd.");
    private static readonly Option<string> Epochs = Flags.Text("--epochs", "N", "The most passes over the data.");
    private static readonly Option<string> Tolerance = Flags.Text(
        "--tolerance",
        "T",
        "Stop once the objective is proven within this share of the optimum (default 1e-3)."
    );
    private static readonly Option<bool> NoBias = new("--no-bias") { Description = "Fit no bias." };
    private static readonly Option<bool> NoScale = new("--no-scale") { Description = "Use the features as they are." };
    private static readonly Option<string> Model = Flags.Text(
        "--output",
        "MODEL.zip",
        "Save the whole pipeline as an ML.NET model."
    );

    /// <summary>The arguments that say what to train. A submitted job takes the same.</summary>
    public static Command Describe() =>
        new("train", "Train a linear SVM, with a proven gap to the optimum.")
        {
            Data,
            Label,
            Ignore,
            Categorical,
            Text,
            Weight,
            Balance,
            Regression,
            Folds,
            Tune,
            Lambda,
            Method,
            Epochs,
            Tolerance,
            NoBias,
            NoScale,
            Flags.Seed,
            Flags.Threads,
            Flags.Header,
            Flags.Format,
            Flags.Encoding,
            Flags.Json,
        };

    public static Command Create()
    {
        var command = Describe();
        command.Add(Model);
        command.Add(Flags.Report);
        command.SetAction(Run);
        return command;
    }

    public static TrainRequest Request(ParseResult parsed) =>
        new()
        {
            File = parsed.GetRequiredValue(Data),
            Label = parsed.GetValue(Label),
            Lambda = parsed.Positive(Lambda),
            Method = parsed.GetValue(Method),
            Epochs = (int?)parsed.Whole(Epochs, most: int.MaxValue),
            Tolerance = parsed.Positive(Tolerance),
            NoBias = parsed.GetValue(NoBias),
            NoScale = parsed.GetValue(NoScale),
            Seed = parsed.SeedValue(),
            Threads = parsed.ThreadCount(),
            Ignore = Names(parsed, Ignore),
            Categorical = Names(parsed, Categorical),
            Text = Names(parsed, Text),
            Weight = parsed.GetValue(Weight),
            Balance = parsed.GetValue(Balance),
            Regression = parsed.GetValue(Regression),
            Folds = (int?)parsed.Whole(Folds, least: 0, most: int.MaxValue),
            Tune = parsed.GetValue(Tune),
            Header = parsed.GetValue(Flags.Header),
            Format = parsed.GetValue(Flags.Format),
        };

    public static int Present(string json, bool asJson, CancellationToken interrupt)
    {
        var summary = JsonElement.Parse(json);
        Output.Text(asJson ? writer => writer.WriteLine(json) : writer => TrainText.Write(summary, writer));
        string status = summary.GetProperty("status").ToString();
        Output.Notes(status, TrainText.Message(summary), TrainText.Strings(summary, "warnings"));
        return ExitCode.Of(Enum.Parse<SolveStatus>(status, ignoreCase: true), interrupt);
    }

    private static string[]? Names(ParseResult parsed, Option<string[]> option) =>
        parsed.GetValue(option) is [_, ..] names ? names : null;

    private static int Run(ParseResult parsed)
    {
        var request = Request(parsed);
        var destination = new Destination(parsed, Model);
        using var interrupt = new Interrupt();

        if (destination.File is not null && request.Threads != 1)
        {
            ModelFile.WarmUp();
        }

        var data = request.Read(destination, interrupt.Token);
        var result = ProgressBar.Showing("epochs", bar =>
            request.Train(data, checkpointing: null, bar, interrupt.Token)
        );

        string json = Json.Text(result.WriteJson);

        // A half-trained model must not replace a whole one.
        if (destination.File is not null && !interrupt.Token.IsCancellationRequested)
        {
            OutputFile.Write(destination.File, stream => stream.Write(result.Model()));
        }

        if (destination.Report is not null)
        {
            Output.ToFile(destination.Report, writer =>
                TrainReport.Write(
                    JsonElement.Parse(json),
                    TrainDetails.Of(result),
                    Path.GetFileName(request.File),
                    writer
                )
            );
        }

        return Present(json, destination.Json, interrupt.Token);
    }
}
