using System.Text.Json;

namespace Equilibria.Worker;

/// <summary>
/// A job to be stored: its kind, its arguments, and every file that it will read, by the name under which it will ask
/// for it.
/// </summary>
internal sealed record Submission(string Kind, JsonElement Arguments, Dictionary<string, byte[]>? Files = null);

/// <summary>Jobs, newest first. <paramref name="Next"/> asks for the following page, and is null on the last.</summary>
internal sealed record JobPage(List<JobStatus> Jobs, string? Next);

/// <summary>
/// What can be done with jobs, straight on the store or through a server. A refusal is an <see cref="InputException"/>.
/// </summary>
internal interface IJobs
{
    JobStatus Submit(CheckedJob job, string? idempotencyKey);

    JobPage List(int limit, string? after, JobState? state = null);

    List<WorkerStatus> Workers();

    JobStatus Status(string id);

    string Result(string id);

    /// <summary>A training job's model file.</summary>
    byte[] Model(string id);

    /// <summary>The CSV of a solve for each row of a table.</summary>
    byte[] Rows(string id);

    /// <summary>What reports need beyond the result, packed; null for a job that left none.</summary>
    byte[]? Details(string id);

    Submission Submission(string id);

    JobStatus Cancel(string id);

    JobStatus Retry(string id);

    void Delete(string id);
}
