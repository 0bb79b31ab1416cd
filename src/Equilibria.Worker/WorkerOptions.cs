using static System.FormattableString;

namespace Equilibria.Worker;

/// <summary>
/// The worker's settings. They are read from the configuration section "Equilibria", as from the variable
/// Equilibria__Store.
/// </summary>
public sealed class WorkerOptions
{
    internal const string Section = "Equilibria";
    internal const int MostSlots = 1024;

    /// <summary>The stores hold a value of at most 1 GB.</summary>
    private const int LargestUpload = 900 << 20;

    /// <summary>
    /// The path of a SQLite file, which one worker may use at a time, or a PostgreSQL connection string, which any
    /// number may share.
    /// </summary>
    public string Store { get; set; } = "equilibria.db";

    /// <summary>
    /// How many jobs run at once. Unless a job says otherwise, the processors are divided among the slots.
    /// </summary>
    public int Slots { get; set; } = 1;

    /// <summary>
    /// The key that HTTP requests must bear. Without one, only requests from this machine are served.
    /// </summary>
    public string? ApiKey { get; set; }

    /// <summary>The most bytes of files in one job.</summary>
    public long MaxUploadBytes { get; set; } = 256 << 20;

    /// <summary>The most jobs that may be queued or running.</summary>
    public int MaxQueueLength { get; set; } = 10_000;

    /// <summary>
    /// How often in a row a job may fail, or lose its worker, without saving a checkpoint. After that it has failed.
    /// </summary>
    public int MaxAttempts { get; set; } = 5;

    /// <summary>The time between checkpoints, while they cost under 2% of the run.</summary>
    public TimeSpan CheckpointInterval { get; set; } = TimeSpan.FromSeconds(2);

    internal WorkerOptions Checked()
    {
        bool areInRange = Slots is >= 1 and <= MostSlots && MaxUploadBytes is >= 1 and <= LargestUpload;
        bool arePositive = MaxQueueLength >= 1 && MaxAttempts >= 1 && CheckpointInterval >= TimeSpan.Zero;
        if (!areInRange || !arePositive)
        {
            throw new InputException(
                Invariant($"the worker needs 1 to {MostSlots} slots, an upload limit of at most ")
                    + Invariant($"{LargestUpload >> 20} MB, and a positive queue length and number of attempts")
            );
        }

        return this;
    }
}
