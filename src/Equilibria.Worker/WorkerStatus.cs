using System.ComponentModel;

namespace Equilibria.Worker;

/// <summary>A worker as the store has it.</summary>
internal sealed record WorkerStatus
{
    [Description("Its host, its process and a random suffix.")]
    public required string Name { get; init; }

    public required string Version { get; init; }

    public int Slots { get; init; }

    [Description("The jobs, and parts of jobs, that it holds.")]
    public int Running { get; init; }

    public DateTimeOffset Started { get; init; }

    [Description("Its last heartbeat.")]
    public DateTimeOffset Seen { get; init; }

    [Description("Whether it has been silent for so long that another may take its jobs.")]
    public bool Late { get; init; }

    [Description("Why its health check fails; otherwise null.")]
    public string? Trouble { get; init; }
}
