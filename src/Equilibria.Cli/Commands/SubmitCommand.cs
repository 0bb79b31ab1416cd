using System.CommandLine;
using System.Text.Json;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Worker;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Http;

namespace Equilibria.Cli.Commands;

internal static class SubmitCommand
{
    private static readonly Option<string> Key = Flags.Text(
        "--key",
        "KEY",
        "An idempotency key: submitting the same job under it again gives the first one's id."
    );

    public static Command Create() =>
        new("submit", "Store a solve, train or study, with its files, for a worker to run; prints the job's id.")
        {
            For(SolveCommand.Describe(), SolveCommand.Request),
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
        // Checking the job here is also how its files are found: they are whatever it reads.
        var arguments = JsonSerializer.SerializeToElement(request, Json.Records);
        var files = new GatheredFiles(WorkerHost.Settings(null).MaxUploadBytes);
        new JobKinds().Find(kind).Check(arguments.GetRawText(), files);
        return JobTarget.Use(
            parsed,
            jobs =>
            {
                var status = jobs.Submit(new Submission(kind, arguments, files.Content), parsed.GetValue(Key));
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
