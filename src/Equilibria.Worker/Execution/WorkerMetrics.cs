using System.Diagnostics.Metrics;
using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

internal sealed class WorkerMetrics
{
    public const string MeterName = "Equilibria.Worker";

    private readonly Counter<long> finished;
    private readonly Histogram<double> duration;

    public WorkerMetrics(IMeterFactory factory)
    {
        var counter = factory.Create(MeterName);
        Running = counter.CreateUpDownCounter<int>(
            "equilibria.jobs.running",
            "{job}",
            "Jobs that this worker is running."
        );
        finished = counter.CreateCounter<long>(
            "equilibria.jobs.finished",
            "{job}",
            "Jobs that this worker ended, by kind and state."
        );
        Checkpoints = counter.CreateCounter<long>(
            "equilibria.checkpoints.saved",
            "{checkpoint}",
            "Checkpoints that this worker saved."
        );
        duration = counter.CreateHistogram<double>(
            "equilibria.attempt.duration",
            "s",
            "How long attempts ran, by kind."
        );
        counter.CreateObservableGauge(
            "equilibria.queue.depth",
            () => Queue.Depth,
            "{job}",
            "Jobs in the store that are queued."
        );
        counter.CreateObservableGauge(
            "equilibria.queue.oldest_age",
            () => Queue.OldestAge.TotalSeconds,
            "s",
            "The time since the oldest queued job was submitted."
        );
    }

    public UpDownCounter<int> Running { get; }

    public Counter<long> Checkpoints { get; }

    /// <summary>As last surveyed.</summary>
    public (long Depth, TimeSpan OldestAge) Queue { get; set; }

    public void RecordAttempt(string kind, TimeSpan time) => duration.Record(time.TotalSeconds, Tag("kind", kind));

    /// <summary>A part is not counted.</summary>
    public void RecordEnd(Attempt attempt, JobState state)
    {
        if (attempt.Parent is null)
        {
            finished.Add(1, Tag("kind", attempt.Kind), Tag("state", state.Name()));
        }
    }

    private static KeyValuePair<string, object?> Tag(string name, string value) => new(name, value);
}
