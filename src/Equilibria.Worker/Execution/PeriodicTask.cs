using System.Diagnostics;

namespace Equilibria.Worker.Execution;

/// <summary>Something that a worker does again and again, on a thread of its own, however often it fails.</summary>
/// <param name="failure">What it means if the work fails.</param>
/// <param name="period">The pause between rounds.</param>
/// <param name="work">One round.</param>
/// <param name="faults">Where failures go.</param>
internal sealed class PeriodicTask(string failure, TimeSpan period, Action work, HealthFaults faults)
{
    private static readonly TimeSpan PauseAfterFailure = TimeSpan.FromSeconds(1);

    private readonly WakeSignal signal = new();
    private long roundBegan;

    public Task Ended { get; private set; } = Task.CompletedTask;

    /// <summary>How long the round that is under way has taken; zero between rounds.</summary>
    public TimeSpan Busy =>
        Volatile.Read(ref roundBegan) is not 0 and var began ? Stopwatch.GetElapsedTime(began) : default;

    public string Failure => failure;

    public void Start(CancellationToken stop) =>
        Ended = BackgroundThread.Run(() =>
        {
            using var _ = stop.Register(Wake);
            while (!stop.IsCancellationRequested)
            {
                Volatile.Write(ref roundBegan, Stopwatch.GetTimestamp());
                bool hasFailed = faults.Try(failure, work) is not null;
                Volatile.Write(ref roundBegan, 0);
                signal.Wait(hasFailed && period < PauseAfterFailure ? PauseAfterFailure : period);
            }
        });

    /// <summary>Cuts the pause short.</summary>
    public void Wake() => signal.Set();
}
