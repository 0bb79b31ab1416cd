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

    /// <summary>The runtime does not start on a much smaller heap.</summary>
    private const int LeastMemory = 32 << 20;

    /// <summary>Workers send a heartbeat once a second, and one may be late.</summary>
    private static readonly TimeSpan SoonestTakeover = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan LatestTakeover = TimeSpan.FromHours(12);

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

    /// <summary>
    /// The most memory for the data of one attempt or check, or null for no limit. Only the command's worker, which
    /// gives each a process of its own, can hold a job to it.
    /// </summary>
    public long? MaxJobMemoryBytes { get; set; }

    /// <summary>The longest that one attempt may run, or null for no limit.</summary>
    public TimeSpan? MaxJobTime { get; set; }

    /// <summary>The longest that checking a submission may take.</summary>
    public TimeSpan MaxCheckTime { get; set; } = TimeSpan.FromMinutes(5);

    /// <summary>
    /// How long this worker may be silent before others take its jobs. It should exceed the longest pause of the
    /// machine, or of its way to the store.
    /// </summary>
    public TimeSpan TakeoverAfter { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>How long a job is kept once it has ended, or null to keep it until it is deleted.</summary>
    public TimeSpan? Retention { get; set; }

    /// <summary>The command line of the process that does a check or an attempt; null to do them in this one.</summary>
    internal string[]? JobCommand { get; set; }

    /// <summary>How long a result waits for a store that works and yet refuses it, as a full one does.</summary>
    internal TimeSpan RetryLimit { get; set; } = TimeSpan.FromMinutes(5);

    internal WorkerOptions Checked()
    {
        Require(Slots is >= 1 and <= MostSlots, nameof(Slots), $"from 1 to {MostSlots}");
        Require(MaxUploadBytes is >= 1 and <= LargestUpload, nameof(MaxUploadBytes), $"from 1 to {LargestUpload}");
        Require(MaxQueueLength >= 1, nameof(MaxQueueLength), $"at least 1");
        Require(MaxAttempts >= 1, nameof(MaxAttempts), $"at least 1");
        Require(CheckpointInterval >= TimeSpan.Zero, nameof(CheckpointInterval), $"at least {TimeSpan.Zero}");
        Require(MaxJobMemoryBytes is null or >= LeastMemory, nameof(MaxJobMemoryBytes), $"at least {LeastMemory}");
        Require(MaxJobTime is not { Ticks: <= 0 }, nameof(MaxJobTime), $"positive");
        Require(MaxCheckTime > TimeSpan.Zero, nameof(MaxCheckTime), $"positive");
        Require(
            TakeoverAfter >= SoonestTakeover && TakeoverAfter <= LatestTakeover,
            nameof(TakeoverAfter),
            $"from {SoonestTakeover} to {LatestTakeover}"
        );
        Require(Retention is not { TotalSeconds: < 1 }, nameof(Retention), $"at least a second");
        return this;
    }

    private static void Require(bool holds, string setting, FormattableString range)
    {
        if (!holds)
        {
            throw new InputException($"the setting {Section}__{setting} must be {Invariant(range)}");
        }
    }
}
