using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Tells which workers have died. It counts its own polls at which a heartbeat has not moved, and compares no times of
/// day. So a clock that is set, a pause of this worker and an outage of the store are not taken for another's death.
/// </summary>
internal sealed class FailureDetector
{
    /// <summary>The least time between two polls, and between two heartbeats.</summary>
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    /// <summary>
    /// A worker that has only just started believes the store's clock, but watches for this long still.
    /// </summary>
    private static readonly TimeSpan LeastWatch = 2 * Period;

    private Dictionary<string, HeartbeatRecord>? watched;

    /// <summary>Takes the result of one poll.</summary>
    public List<HeartbeatRecord> Dead(List<HeartbeatRecord> heartbeats)
    {
        watched = heartbeats.ToDictionary(
            heartbeatRecord => heartbeatRecord.Worker,
            heartbeatRecord => heartbeatRecord with { Silence = Witnessed(heartbeatRecord) }
        );
        return [.. watched.Values.Where(heartbeatRecord => heartbeatRecord.Silence >= heartbeatRecord.TakeoverAfter)];
    }

    /// <summary>A poll failed, so the others may have been cut off from the store too.</summary>
    public void Forget() => watched = [];

    private TimeSpan Witnessed(HeartbeatRecord heartbeatRecord)
    {
        if (watched is null)
        {
            return TimeSpan.FromTicks(
                Math.Clamp(heartbeatRecord.Silence.Ticks, 0, (heartbeatRecord.TakeoverAfter - LeastWatch).Ticks)
            );
        }

        bool hasNotMoved =
            watched.TryGetValue(heartbeatRecord.Worker, out var before) && before.Beat == heartbeatRecord.Beat;
        return hasNotMoved ? before!.Silence + Period : TimeSpan.Zero;
    }
}
