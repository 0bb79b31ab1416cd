using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Worker;
using Equilibria.Worker.Http;

namespace Equilibria.Cli.Commands;

/// <summary>The commands that show and steer jobs and workers.</summary>
internal static class JobCommands
{
    private static readonly Option<string> Limit = Flags.Text("--limit", "N", "Only the newest N jobs.");
    private static readonly Option<string> State = Flags.Text(
        "--state",
        "STATE",
        "Only the jobs that are queued, running, succeeded, failed or cancelled."
    );

    public static Command Jobs() =>
        JobTarget.With(new("jobs", "List jobs, newest first.") { State, Limit, Flags.Json }, List);

    public static Command Status() =>
        OnJob("status", "Show a job's state, progress and worker.", (jobs, id) => jobs.Status(id));

    public static Command Cancel() => OnJob("cancel", "Cancel a job.", (jobs, id) => jobs.Cancel(id));

    public static Command Retry() =>
        OnJob("retry", "Queue a failed or cancelled job again.", (jobs, id) => jobs.Retry(id));

    public static Command Delete() =>
        JobTarget.With(
            new("delete", "Delete a job that has ended, with its files and its result.") { JobTarget.Id },
            (parsed, jobs) =>
            {
                jobs.Delete(parsed.GetRequiredValue(JobTarget.Id));
                return ExitCode.Done;
            }
        );

    public static Command Workers() =>
        JobTarget.With(new("workers", "List the workers of a store.") { Flags.Json }, (parsed, jobs) =>
            Show(parsed, jobs.Workers(), JobText.Write)
        );

    public static Command Health()
    {
        var server = Flags.Text("--server", "URL", $"The worker's address (default {WorkerHost.DefaultUrl}).");
        var command = new Command("health", "Ask a worker whether it is healthy; the exit code is 0 if so, and else 1.")
        {
            server,
        };
        command.SetAction(parsed =>
        {
            using var worker = new RemoteJobs(parsed.GetValue(server) ?? WorkerHost.DefaultUrl, apiKey: null);
            string? fault = worker.Trouble();
            Output.Text(writer => writer.WriteLine(fault is null ? "healthy" : $"unhealthy: {fault}"));
            return fault is null ? ExitCode.Done : ExitCode.Unhealthy;
        });
        return command;
    }

    private static Command OnJob(string name, string description, Func<IJobs, string, JobStatus> action) =>
        JobTarget.With(new(name, description) { JobTarget.Id, Flags.Json }, (parsed, jobs) =>
        {
            var status = action(jobs, parsed.GetRequiredValue(JobTarget.Id));
            Show(parsed, status, (job, writer) => JobText.Write([job], writer));
            JobText.Notes(status);
            return ExitCode.Done;
        });

    private static int List(ParseResult parsed, IJobs jobs)
    {
        long limit = parsed.Whole(Limit) ?? long.MaxValue;
        JobState? state = parsed.GetValue(State) is { } name ? JobStates.Named(name) : null;
        var all = new List<JobStatus>();
        string? next = null;
        do
        {
            var page = jobs.List((int)Math.Min(limit - all.Count, LocalJobs.LargestPage), next, state);
            all.AddRange(page.Jobs);
            next = page.Next;
        } while (next is not null && all.Count < limit);
        return Show(parsed, all, JobText.Write);
    }

    private static int Show<T>(ParseResult parsed, T value, Action<T, TextWriter> write)
    {
        if (parsed.GetValue(Flags.Json))
        {
            Output.Record(value);
        }
        else
        {
            Output.Text(writer => write(value, writer));
        }

        return ExitCode.Done;
    }
}
