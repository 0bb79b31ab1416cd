using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Cli.Reports;
using Equilibria.Requests;
using Equilibria.Studies;

namespace Equilibria.Cli.Commands;

internal static class StudyCommand
{
    private static readonly Argument<string> Name = new("NAME-OR-FILE")
    {
        Description = "A published experiment (see --list), all, or a .eqm model.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<string> Methods = Flags.Text(
        "--methods",
        "A,B",
        "The methods to compare, with options as in rsa:smoothing=fixed:radius=0.1."
    );
    private static readonly Option<string> Replications = Flags.Text(
        "--replications",
        "N",
        "How many seeded runs of each (default: the paper's number, or 20)."
    );
    private static readonly Option<string> Samples = Flags.Text(
        "--samples",
        "N",
        "Each run's budget (default: the paper's, or 100000)."
    );
    private static readonly Option<bool> List = new("--list") { Description = "List the published experiments." };

    /// <summary>The arguments that say what to compare. A submitted job takes the same.</summary>
    public static Command Describe() =>
        new("study", "Run methods side by side over seeded replications.")
        {
            Name,
            Methods,
            Replications,
            Samples,
            Flags.Set,
            Flags.Seed,
            Flags.Threads,
            Flags.Encoding,
            Flags.Json,
        };

    public static Command Create()
    {
        var command = Describe();
        command.Add(List);
        command.Add(Flags.Csv);
        command.Add(Flags.Report);

        command.SetAction(Run);
        return command;
    }

    public static StudyRequest Request(ParseResult parsed) =>
        new()
        {
            Name = parsed.GetValue(Name)
                ?? throw new InputException("name an experiment or a model file; study --list names the experiments"),
            Methods = parsed
                .GetValue(Methods)
                ?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
            Replications = (int?)parsed.Whole(Replications, most: int.MaxValue),
            Samples = parsed.Whole(Samples),
            Set = parsed.Parameters(),
            Seed = parsed.SeedValue(),
            Threads = parsed.ThreadCount(),
        };

    public static int Present(StudyResult result, Destination destination)
    {
        destination.Send(
            result.WriteJson,
            writer => StudyText.Write(result, writer),
            result.WriteCsv,
            writer => StudyReport.Write(result, writer)
        );
        return ExitCode.Done;
    }

    private static int Run(ParseResult parsed)
    {
        if (parsed.GetValue(List))
        {
            var table = new TextTable(textColumns: 2);
            foreach (var experiment in Experiment.All)
            {
                table.Add(experiment.Name, experiment.Description);
            }

            if (parsed.GetValue(Flags.Json))
            {
                Output.Record(Experiment.All.Select(experiment => new { experiment.Name, experiment.Description }));
            }
            else
            {
                Output.Text(table.Write);
            }

            return ExitCode.Done;
        }

        var request = Request(parsed);
        var destination = new Destination(parsed, Flags.Csv);
        using var interrupt = new Interrupt();
        var study = request.Prepare(destination, interrupt.Token);
        var (numbers, seconds) = ProgressBar.Showing("runs", bar =>
            study.Run(part: 0, parts: 1, checkpointing: null, bar, interrupt.Token)
        );
        return Present(study.Combine([numbers], seconds), destination);
    }
}
