using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Tells which workers have died. It counts its own looks at which a beat has not moved, and compares no times of day.
/// So a clock that is set, a pause of this worker and an outage of the store are not taken for another's death.
/// </summary>
internal sealed class FailureDetector
{
    /// <summary>The least time between two looks, and between two beats.</summary>
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    /// <summary>
    /// A worker that has only just started believes the store's clock, but watches for this long still.
    /// </summary>
    private static readonly TimeSpan LeastWatch = 2 * Period;

    private Dictionary<string, HeartbeatRecord>? watched;

    /// <summary>Takes one look.</summary>
    public List<HeartbeatRecord> Dead(List<HeartbeatRecord> pulses)
    {
        watched = pulses.ToDictionary(pulse => pulse.Worker, pulse => pulse with { Silence = Witnessed(pulse) });
        return [.. watched.Values.Where(pulse => pulse.Silence >= pulse.TakeoverAfter)];
    }

    /// <summary>A look failed, so the others may have been cut off from the store too.</summary>
    public void Forget() => watched = [];

    private TimeSpan Witnessed(HeartbeatRecord pulse)
    {
        if (watched is null)
        {
            return TimeSpan.FromTicks(Math.Clamp(pulse.Silence.Ticks, 0, (pulse.TakeoverAfter - LeastWatch).Ticks));
        }

        bool hasNotMoved = watched.TryGetValue(pulse.Worker, out var before) && before.Beat == pulse.Beat;
        return hasNotMoved ? before!.Silence + Period : TimeSpan.Zero;
    }
}
