using System.Text.Json;
using Equilibria.Worker.Isolation;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker;

/// <summary>Submits and follows jobs from the worker's own host. Take it from the service provider.</summary>
public sealed class JobClient
{
    private readonly LocalJobs jobs;
    private readonly SubmissionChecker checker;

    internal JobClient(LocalJobs jobs, SubmissionChecker checker)
    {
        this.jobs = jobs;
        this.checker = checker;
    }

    /// <summary>Checks a job and stores it. Once this returns, the job will not be lost.</summary>
    /// <param name="kind">
    /// solve, fit, train, study, or a kind registered with <see cref="WorkerBuilder.AddProblem"/>.
    /// </param>
    /// <param name="arguments">The arguments as a JSON object, as the HTTP API takes them.</param>
    /// <param name="files">The files that the arguments name. The job can read no others.</param>
    /// <param name="idempotencyKey">Submitting the same job under the same key again returns the first one.</param>
    /// <exception cref="InputException">The job has a mistake, or is past a limit.</exception>
    public JobStatus Submit(
        string kind,
        string arguments,
        IReadOnlyDictionary<string, byte[]>? files = null,
        string? idempotencyKey = null
    ) =>
        jobs.Submit(
            new Submission(kind, JobKinds.Parse<JsonElement>(arguments), files?.ToDictionary()),
            idempotencyKey,
            submission => checker.Check(submission, CancellationToken.None)
        );

    /// <summary>The job's status.</summary>
    /// <exception cref="InputException">There is no such job.</exception>
    public JobStatus Status(string id) => jobs.Status(id);

    /// <summary>The JSON that the direct command would have printed; null until the job has succeeded.</summary>
    /// <exception cref="InputException">There is no such job.</exception>
    public string? Result(string id) => jobs.Status(id).State == JobState.Succeeded ? jobs.Result(id) : null;

    /// <summary>Cancels the job, unless it has ended, and returns its status.</summary>
    /// <exception cref="InputException">There is no such job.</exception>
    public JobStatus Cancel(string id) => jobs.Cancel(id);
}
