using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Worker;

namespace Equilibria.Cli.Commands;

internal static class SubmitCommand
{
    private static readonly Option<string> Key = Flags.Text(
        "--key",
        "KEY",
        "An idempotency key: submitting the same job under it again gives the first one's id."
    );

    public static Command Create() =>
        new("submit", "Store a solve, fit, train or study, with its files, for a worker to run; prints the job's id.")
        {
            For(SolveCommand.Describe(), SolveCommand.Request),
            For(FitCommand.Describe(), FitCommand.Request),
            For(TrainCommand.Describe(), TrainCommand.Request),
            For(StudyCommand.Describe(), StudyCommand.Request),
        };

    private static Command For(Command command, Func<ParseResult, object> request)
    {
        command.Add(Key);
        return JobTarget.With(command, parsed => Submit(parsed, command.Name, request(parsed)));
    }

    private static int Submit(ParseResult parsed, string kind, object request)
    {
        var options = JobTarget.Options(parsed);
        var job = CheckedJob.Gather(kind, request, parsed.Files(), options.MaxUploadBytes);
        return JobTarget.Use(
            parsed,
            options,
            jobs =>
            {
                var status = jobs.Submit(job, parsed.GetValue(Key));
                if (parsed.GetValue(Flags.Json))
                {
                    Output.Record(status);
                }
                else
                {
                    Output.Text(writer => writer.WriteLine(status.Id));
                }

                return ExitCode.Done;
            },
            create: true
        );
    }
}
