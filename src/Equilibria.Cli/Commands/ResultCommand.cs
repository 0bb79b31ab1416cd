using System.CommandLine;
using System.Text.Json;
using Equilibria.Api;
using Equilibria.Batches;
using Equilibria.Cli.Presentation;
using Equilibria.Cli.Reports;
using Equilibria.Data;
using Equilibria.Estimation;
using Equilibria.Learning.Files;
using Equilibria.Requests;
using Equilibria.Studies;
using Equilibria.Worker;
using Equilibria.Worker.Kinds;

namespace Equilibria.Cli.Commands;

/// <summary>Prints and writes what the direct command would have, from a job's result.</summary>
internal sealed class ResultCommand(IJobs jobs, string id, Destination destination, WaitPolicy waitLimit)
{
    private static readonly Option<bool> Wait = new("--wait") { Description = "Wait until the job has ended." };
    private static readonly Option<string> File = Flags.Text(
        "--output",
        "FILE",
        "Save a training job's model, or any other job's table as CSV."
    );

    private Submission Submission => field ??= waitLimit.With(() => jobs.Submission(id));

    /// <summary>The job's files are fetched only for what needs them.</summary>
    private bool NeedsSubmission => destination.Report is not null || destination.Scenarios is not null;

    private string Title =>
        NeedsSubmission && Submission.Arguments.TryGetProperty("file", out var file)
            ? Path.GetFileName(file.ToString())
            : "Job";

    public static Command Create() =>
        JobTarget.With(
            new("result", "Print and write what the direct command would have.")
            {
                JobTarget.Id,
                Wait,
                File,
                Flags.Scenarios,
                Flags.Report,
                Flags.Json,
            },
            Run
        );

    private static int Run(ParseResult parsed, IJobs jobs)
    {
        var destination = new Destination(parsed, File, parsed.GetValue(JobTarget.Store));
        string id = parsed.GetRequiredValue(JobTarget.Id);
        bool waits = parsed.GetValue(Wait);
        var waitLimit = new WaitPolicy(waits);
        var status = waits ? Await(() => jobs.Status(id), waitLimit) : jobs.Status(id);
        if (status.State == JobState.Succeeded)
        {
            return new ResultCommand(jobs, id, destination, waitLimit).Present(status.Kind);
        }

        string absent = status.HasEnded ? "the job has no result" : "the job has no result yet; --wait waits for it";
        Output.Notes(status.State.Name(), status.Error ?? absent, []);
        return ExitCode.NoAnswer;
    }

    private static JobStatus Await(Func<JobStatus> poll, WaitPolicy waitLimit)
    {
        using var interrupt = new Interrupt();
        using var bar = ProgressBar.OnTerminal("attempts");
        var status = waitLimit.With(poll, interrupt.Token);
        while (!status.HasEnded)
        {
            bar?.Report(new(status.Progress, status.Attempts, double.NaN));
            WaitPolicy.Pause(interrupt.Token);
            status = waitLimit.With(poll, interrupt.Token);
        }

        return status;
    }

    private int Present(string kind)
    {
        bool isSolve = kind is not ("study" or "train" or "fit");
        if (!isSolve && destination.Scenarios is not null)
        {
            throw new InputException($"--scenarios takes a solve, and this job is a {kind}");
        }

        string json = waitLimit.With(() => jobs.Result(id));
        return kind switch
        {
            "study" => StudyCommand.Present(StudyResult.Read(json), destination),
            "train" => PresentTraining(json),
            "fit" when JsonElement.Parse(json) is var fit && fit.TryGetProperty("estimates", out _) => PresentFit(fit),
            _ => PresentSolve(JsonElement.Parse(json), hasModel: kind == "solve"),
        };
    }

    private int PresentSolve(JsonElement json, bool hasModel)
    {
        if (RowsSummary.Read(json) is { } summary)
        {
            return EachCommand.Present(summary, () => waitLimit.With(() => jobs.Rows(id)), destination);
        }

        if (Sweep.Read(json) is { } sweep)
        {
            return SolveCommand.Present(sweep, destination, Title, default);
        }

        var result = ResultJson.Read(json);
        Problem? problem = null;
        if (NeedsSubmission)
        {
            var request = hasModel ? JobKinds.Request<SolveRequest>(Submission.Arguments.GetRawText()) : null;
            bool wasBuilt = result.Variables.Count + result.Recourse.Count > 0;
            problem = wasBuilt ? request?.Prepare(new JobFiles(Submission.Files ?? [])).Problem : null;
            var details = Details<SolveDetails>() ?? new([], null, null);
            result = details.Restore(result, problem, request?.ToOptions() ?? new());
        }

        return SolveCommand.Present(result, destination, Title, problem, default);
    }

    private int PresentFit(JsonElement json)
    {
        var points = destination.Report is null ? null : Details<FitPoints[]>();
        return FitCommand.Present(FitJson.Read(json) with { Points = points ?? [] }, destination, Title, default);
    }

    private int PresentTraining(string json)
    {
        if (destination.File is not null)
        {
            OutputFile.Write(destination.File, stream => stream.Write(waitLimit.With(() => jobs.Model(id))));
        }

        if (destination.Report is not null)
        {
            var details = Details<TrainDetails>()
                ?? throw new InputException("this job ended before reports were kept; make one with train --report");
            Output.ToFile(destination.Report, writer =>
                TrainReport.Write(JsonElement.Parse(json), details, Title, writer)
            );
        }

        return TrainCommand.Present(json, destination.Json, default);
    }

    private T? Details<T>()
        where T : class =>
        waitLimit.With(() => jobs.Details(id)) is { } packed ? PackedDetails.Unpack<T>(packed) : null;
}
