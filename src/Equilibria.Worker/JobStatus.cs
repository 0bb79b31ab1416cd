using System.Text.Json.Serialization;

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

    /// <summary>Why it failed, or why its last attempt did; otherwise null.</summary>
    public string? Error { get; init; }

    internal bool HasEnded => State > JobState.Running;

    internal string StateName => State.ToString().ToLowerInvariant();
}
