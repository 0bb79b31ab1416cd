using System.Diagnostics.Metrics;

namespace Equilibria.Worker.Execution;

internal sealed class WorkerMetrics
{
    public const string MeterName = "Equilibria.Worker";

    public WorkerMetrics(IMeterFactory factory)
    {
        var meter = factory.Create(MeterName);
        Running = meter.CreateUpDownCounter<int>(
            "equilibria.jobs.running",
            "{job}",
            "Jobs that this worker is running."
        );
        Finished = meter.CreateCounter<long>(
            "equilibria.jobs.finished",
            "{job}",
            "Jobs that this worker ended, by kind and state."
        );
        Checkpoints = meter.CreateCounter<long>(
            "equilibria.checkpoints.saved",
            "{checkpoint}",
            "Checkpoints that this worker saved."
        );
        Duration = meter.CreateHistogram<double>("equilibria.attempt.duration", "s", "How long attempts ran, by kind.");
    }

    public UpDownCounter<int> Running { get; }

    public Counter<long> Finished { get; }

    public Counter<long> Checkpoints { get; }

    public Histogram<double> Duration { get; }
}
