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
    JobStatus Submit(Submission submission, string? idempotencyKey);

    JobPage List(int limit, string? after);

    JobStatus Status(string id);

    string Result(string id);

    /// <summary>A training job's model file.</summary>
    byte[] Model(string id);

    JobStatus Cancel(string id);
}

/// <summary>Refusals that have an HTTP status of their own.</summary>
internal static class Refusal
{
    private const string Key = "status";

    public static InputException With(int status, string message) => new(message) { Data = { [Key] = status } };

    public static int StatusOf(InputException error) => error.Data[Key] as int? ?? 400;
}
