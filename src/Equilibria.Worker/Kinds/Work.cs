using System.Text.Json.Serialization;

namespace Equilibria.Worker.Kinds;

/// <summary>A check or an attempt, with all that it needs, so that it can be done away from the store.</summary>
internal sealed record Work(string Kind, string Arguments)
{
    public bool IsCheck { get; init; }

    /// <summary>Null for a whole job.</summary>
    public int? Part { get; init; }

    public int Parts { get; init; }

    /// <summary>For a job that does not ask for a number.</summary>
    public int Threads { get; init; }

    public TimeSpan CheckpointInterval { get; init; }

    [JsonIgnore]
    public Dictionary<string, byte[]> Files { get; init; } = [];

    [JsonIgnore]
    public byte[] Resume { get; init; } = [];

    /// <summary>What the parts of a whole job left.</summary>
    [JsonIgnore]
    public List<byte[]> PartOutputs { get; init; } = [];
}
