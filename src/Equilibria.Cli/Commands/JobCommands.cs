using System.CommandLine;
using System.Data.Common;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Solving;
using Equilibria.Studies;
using Equilibria.Worker;
using static System.FormattableString;

namespace Equilibria.Cli.Commands;

/// <summary>jobs, status, result and cancel.</summary>
internal static class JobCommands
{
    /// <summary>Waiting outlasts a store or a worker that is away for this many seconds.</summary>
    private const int Patience = 120;

    private const int LooksPerSecond = 4;

    private static readonly Argument<string> Id = Flags.Argument("ID", "The id that submit printed.");
    private static readonly Option<string> Limit = Flags.Text("--limit", "N", "Only the newest N jobs.");
    private static readonly Option<bool> Wait = new("--wait") { Description = "Wait until the job has ended." };
    private static readonly Option<string> File = Flags.Text(
        "--output",
        "FILE",
        "Save a training job's model, or a solve's or a study's table as CSV."
    );

    public static Command Jobs() => WithJobs(new("jobs", "List jobs, newest first.") { Limit, Flags.Json }, List);

    public static Command Status() =>
        WithJobs(new("status", "Show a job's state and progress.") { Id, Flags.Json }, (parsed, jobs) =>
            Show(parsed, jobs, cancel: false)
        );

    public static Command Cancel() =>
        WithJobs(new("cancel", "Cancel a job.") { Id, Flags.Json }, (parsed, jobs) => Show(parsed, jobs, cancel: true));

    public static Command Result() =>
        WithJobs(
            new("result", "Print what the direct command would have.") { Id, Wait, File, Flags.Report, Flags.Json },
            Fetch
        );

    private static Command WithJobs(Command command, Func<ParseResult, IJobs, int> action) =>
        JobTarget.With(command, parsed => JobTarget.Use(parsed, jobs => action(parsed, jobs)));

    private static int List(ParseResult parsed, IJobs jobs)
    {
        long limit = parsed.Whole(Limit) ?? long.MaxValue;
        var all = new List<JobStatus>();
        string? next = null;
        do
        {
            var page = jobs.List((int)Math.Min(limit - all.Count, LocalJobs.LargestPage), next);
            all.AddRange(page.Jobs);
            next = page.Next;
        } while (next is not null && all.Count < limit);
        if (parsed.GetValue(Flags.Json))
        {
            Output.Record(all);
        }
        else
        {
            Output.Text(writer => Table(all, writer));
        }

        return ExitCode.Done;
    }

    private static int Show(ParseResult parsed, IJobs jobs, bool cancel)
    {
        var status = cancel ? jobs.Cancel(parsed.GetRequiredValue(Id)) : jobs.Status(parsed.GetRequiredValue(Id));
        if (parsed.GetValue(Flags.Json))
        {
            Output.Record(status);
        }
        else
        {
            Output.Text(writer => Table([status], writer));
        }

        Output.Notes(status.State == JobState.Failed ? "failed" : "the last attempt failed", status.Error, []);
        return ExitCode.Done;
    }

    private static void Table(List<JobStatus> jobs, TextWriter writer)
    {
        var table = new TextTable(textColumns: 4);
        table.Add("id", "kind", "state", "submitted (UTC)", "progress", "attempts");
        foreach (var job in jobs)
        {
            table.Add(
                job.Id,
                job.Kind,
                job.StateName,
                Invariant($"{job.Submitted:yyyy-MM-dd HH:mm:ss}"),
                $"{(int)(100 * job.Progress)}%",
                Figures.Count(job.Attempts)
            );
        }

        table.Write(writer);
    }

    private static int Fetch(ParseResult parsed, IJobs jobs)
    {
        var destination = new Destination(parsed, File, parsed.GetValue(JobTarget.Store));
        var status = jobs.Status(parsed.GetRequiredValue(Id));
        if (parsed.GetValue(Wait))
        {
            status = Await(jobs, status);
        }

        if (status.State != JobState.Succeeded)
        {
            string absent = status.HasEnded
                ? "the job has no result"
                : "the job has no result yet; --wait waits for it";
            Output.Notes(status.StateName, status.Error ?? absent, []);
            return ExitCode.NoAnswer;
        }

        string json = jobs.Result(status.Id);
        if (status.Kind == "study")
        {
            return StudyCommand.Present(StudyResult.Read(json), destination);
        }

        if (status.Kind != "train")
        {
            return SolveCommand.Present(ResultJson.Read(json), destination, "Job", problem: null, default);
        }

        if (destination.Report is not null)
        {
            throw new InputException("a training report needs the data; make it with train --report");
        }

        if (destination.File is not null)
        {
            OutputFile.Write(destination.File, stream => stream.Write(jobs.Model(status.Id)));
        }

        return TrainCommand.Present(json, destination.Json, default);
    }

    private static JobStatus Await(IJobs jobs, JobStatus status)
    {
        using var interrupt = new Interrupt();
        using var bar = ProgressBar.OnTerminal("attempts");
        int unanswered = 0;
        while (!status.HasEnded)
        {
            bar?.Report(new(status.Progress, status.Attempts, double.NaN));
            interrupt.Token.WaitHandle.WaitOne(1000 / LooksPerSecond);
            interrupt.Token.ThrowIfCancellationRequested();
            try
            {
                status = jobs.Status(status.Id);
                unanswered = 0;
            }
            catch (Exception error) when (error is DbException or IOException && unanswered < LooksPerSecond * Patience)
            {
                // The job outlives a restart, so the wait should too.
                unanswered++;
            }
        }

        return status;
    }
}
