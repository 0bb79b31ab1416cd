using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Cli.Reports;
using Equilibria.Estimation;
using Equilibria.Requests;

namespace Equilibria.Cli.Commands;

internal static class FitCommand
{
    private static readonly Argument<string> File = Flags.Argument("MODEL", "A .eqm model.");
    private static readonly Argument<string> Data = Flags.Argument(
        "DATA",
        "A table. A column named as a param sets it, and one named as a variable, price or report is observed."
    );

    private static readonly Option<string[]> Estimate = new("--estimate")
    {
        HelpName = "NAME[=LOW:HIGH]",
        Description = "A param to estimate, or one entry of it, perhaps within bounds. May be repeated.",
    };

    /// <summary>The arguments that say what to fit. A submitted job takes the same.</summary>
    public static Command Describe() =>
        new("fit", "Find the params under which a model's equilibria best match data, with 95% intervals.")
        {
            File,
            Data,
            Estimate,
            Flags.Set,
            SolveCommand.Tolerance,
            SolveCommand.TimeLimit,
            Flags.Encoding,
            Flags.Seed,
            Flags.Threads,
            Flags.Json,
        };

    public static Command Create()
    {
        var command = Describe();
        command.Add(Flags.Csv);
        command.Add(Flags.Report);
        command.SetAction(Run);
        return command;
    }

    public static FitRequest Request(ParseResult parsed) =>
        new()
        {
            File = parsed.GetRequiredValue(File),
            Data = parsed.GetRequiredValue(Data),
            Estimate = parsed.GetValue(Estimate) is [_, ..] names
                ? names
                : throw new InputException("name each param to find with --estimate"),
            Set = parsed.Parameters(),
            Tolerance = parsed.Positive(SolveCommand.Tolerance),
            TimeLimit = SolveCommand.Seconds(parsed),
            Seed = parsed.SeedValue(),
            Threads = parsed.ThreadCount(),
        };

    public static int Present(FitResult fit, Destination destination, string title, CancellationToken interrupt)
    {
        destination.Send(
            json: stream => FitJson.Write(fit, stream),
            text: writer => FitText.Write(fit, writer),
            csv: writer => FitText.WriteCsv(fit, writer),
            html: writer => FitReport.Write(fit, title, writer)
        );
        Output.Notes(fit.Status.Name(), fit.Message, fit.Warnings);
        return ExitCode.Of(fit.Status, interrupt);
    }

    private static int Run(ParseResult parsed)
    {
        var request = Request(parsed);
        var destination = new Destination(parsed, Flags.Csv);
        using var interrupt = new Interrupt();
        var run = request.Prepare(destination, interrupt.Token);
        var fit = ProgressBar.Showing("passes", bar => run(request.OfModel().ToOptions() with { Progress = bar }));
        return Present(fit, destination, Path.GetFileName(request.File), interrupt.Token);
    }
}
