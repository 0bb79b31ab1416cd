using System.Text.Json.Serialization;
using Equilibria.Data;

namespace Equilibria.Worker;

/// <summary>
/// Where a job stands. A run that ends without an answer, such as an infeasible model's, has still succeeded: its
/// result says how it ended.
/// </summary>
[JsonConverter(typeof(JsonStringEnumConverter<JobState>))]
public enum JobState
{
    /// <summary>Waiting for a worker.</summary>
    [JsonStringEnumMemberName("queued")]
    Queued,

    /// <summary>Taken by a worker. If that worker has died, the job stays so until another resumes it.</summary>
    [JsonStringEnumMemberName("running")]
    Running,

    /// <summary>Finished, with a result.</summary>
    [JsonStringEnumMemberName("succeeded")]
    Succeeded,

    /// <summary>Given up, with a cause.</summary>
    [JsonStringEnumMemberName("failed")]
    Failed,

    /// <summary>Cancelled before it finished.</summary>
    [JsonStringEnumMemberName("cancelled")]
    Cancelled,
}

/// <summary>A job as the store has it.</summary>
public sealed record JobStatus
{
    /// <summary>The job's id.</summary>
    public required string Id { get; init; }

    /// <summary>solve, train, study, or a kind that the host registered.</summary>
    public required string Kind { get; init; }

    /// <summary>Where the job stands.</summary>
    public JobState State { get; init; }

    /// <summary>From 0 to 1, as last saved.</summary>
    public double Progress { get; init; }

    /// <summary>How many times a worker has started it.</summary>
    public int Attempts { get; init; }

    /// <summary>When it was acknowledged.</summary>
    public DateTimeOffset Submitted { get; init; }

    /// <summary>When it last changed.</summary>
    public DateTimeOffset Updated { get; init; }

    /// <summary>Why it failed, or why its last attempt did, or what holds it up; otherwise null.</summary>
    public string? Error { get; init; }

    /// <summary>The worker that has it or ended it; null while it is queued.</summary>
    public string? Worker { get; init; }

    /// <summary>When its latest attempt started; null before the first.</summary>
    public DateTimeOffset? Started { get; init; }

    /// <summary>
    /// Whether it is running only in name: its worker has gone silent, and no other has taken it yet.
    /// </summary>
    [JsonPropertyName("waits_for_worker")]
    public bool WaitsForWorker { get; init; }

    internal bool HasEnded => State > JobState.Running;
}

internal static class JobStates
{
    public static string Name(this JobState state) => state.ToString().ToLowerInvariant();

    public static JobState Named(string name)
    {
        string[] names = Array.ConvertAll(Enum.GetValues<JobState>(), Name);
        return names.Contains(name, StringComparer.OrdinalIgnoreCase)
            ? Enum.Parse<JobState>(name, ignoreCase: true)
            : throw new InputException(
                $"there is no state {Spelling.Quote(name)} {Spelling.Choices("there are", name, names)}"
            );
    }
}
