namespace Equilibria;

/// <summary>Lets a run stop and go on later, to exactly the numbers of a run that never stopped.</summary>
public sealed record Checkpointing
{
    /// <summary>
    /// Receives each checkpoint, with the fraction of the work that is done. It is also called on cancellation, if the
    /// run is between two steps.
    /// </summary>
    public Action<byte[], double>? Save { get; init; }

    /// <summary>
    /// The time between checkpoints. It grows when saving would take more than 2% of the run. Zero saves after every
    /// step.
    /// </summary>
    public TimeSpan Interval { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>A checkpoint of the same problem and options to go on from; empty to start afresh.</summary>
    public ReadOnlyMemory<byte> Resume { get; init; }
}
