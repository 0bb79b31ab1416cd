using Equilibria.Worker.Storage;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using static System.FormattableString;

namespace Equilibria.Worker.Execution;

/// <summary>Starts and stops the worker's periodic tasks with its host, and says whether they are healthy.</summary>
internal sealed partial class Engine : IHostedLifecycleService, IHealthCheck, IDisposable
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan BetweenSurveys = TimeSpan.FromSeconds(2);

    /// <summary>
    /// A round takes milliseconds. One that has taken this long counts as failed, before it times out.
    /// </summary>
    private static readonly TimeSpan Stalled = TimeSpan.FromSeconds(5);

    /// <summary>Every wait for the store ends well before this, so a round that has not is stuck for good.</summary>
    private static readonly TimeSpan Stuck = TimeSpan.FromMinutes(5);

    /// <summary>
    /// Shutdown waits this long for jobs to be put back, and then this long to leave the registry of workers.
    /// </summary>
    private static readonly TimeSpan TimeToRequeue = TimeSpan.FromSeconds(2.2);

    private static readonly TimeSpan TimeToLeave = TimeSpan.FromSeconds(0.3);

    private readonly Database database;
    private readonly WorkerRegistry registry;
    private readonly WorkerIdentity worker;
    private readonly Dispatcher dispatcher;
    private readonly HealthFaults faults;
    private readonly ILogger<Engine> logger;
    private readonly CancellationTokenSource shutdown = new();
    private readonly List<PeriodicTask> vital;
    private readonly PeriodicTask? cleaning;
    private FileStream? ownership;
    private Task? stopped;

    public Engine(
        Database database,
        WorkerRegistry registry,
        WorkerIdentity worker,
        Heartbeat heartbeat,
        Dispatcher dispatcher,
        JobQueue queue,
        LocalJobs jobs,
        HealthFaults faults,
        WorkerMetrics metrics,
        WorkerOptions options,
        ILoggerFactory loggers
    )
    {
        this.database = database;
        this.registry = registry;
        this.worker = worker;
        this.dispatcher = dispatcher;
        this.faults = faults;
        logger = loggers.CreateLogger<Engine>();
        var stop = shutdown.Token;
        var dispatching = new PeriodicTask("the queue is stalled", Poll, () => dispatcher.Poll(stop), faults);
        dispatcher.Freed += dispatching.Wake;
        jobs.Queued += dispatching.Wake;
        vital =
        [
            new PeriodicTask(HealthFaults.Unwritable, FailureDetector.Period, heartbeat.Beat, faults),
            dispatching,
            new PeriodicTask("the store takes no jobs", BetweenSurveys, Survey, faults),
        ];
        if (options.Retention is { } period)
        {
            var retention = new Retention(database, new JobStore(database), period, loggers.CreateLogger<Retention>());
            cleaning = new PeriodicTask("old jobs cannot be deleted", retention.BetweenRounds, retention.Sweep, faults);
        }

        if (options is { MaxJobMemoryBytes: not null, JobCommand: null })
        {
            LogNoMemoryLimit();
        }

        void Survey()
        {
            metrics.Queue = new StatusReader(database).Queue();
            database.ReuseLog();
            queue.Probe();
        }
    }

    /// <summary>Whether only a restart can help, as it cannot with a store that is away.</summary>
    public bool IsStuck => vital.Exists(task => task.Busy > Stuck);

    public Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken)
    {
        string? stall = vital.Find(task => task.Busy > Stalled) is { } slow
            ? Invariant($"{slow.Failure}: it has not answered for {slow.Busy.TotalSeconds:F0} s")
            : null;
        return Task.FromResult(
            (faults.Current ?? stall) is { } cause ? HealthCheckResult.Unhealthy(cause) : HealthCheckResult.Healthy()
        );
    }

    /// <summary>The store is opened before the host starts anything else.</summary>
    public Task StartingAsync(CancellationToken cancellationToken)
    {
        ownership = database.File?.Own();
        database.Open().Dispose();
        return Task.CompletedTask;
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>
    /// Jobs are taken only once the whole host is up, so that one which fails to start has touched none.
    /// </summary>
    public Task StartedAsync(CancellationToken cancellationToken)
    {
        LogReady(worker.Name, database.Description, worker.Slots);
        vital.ForEach(task => task.Start(shutdown.Token));
        cleaning?.Start(shutdown.Token);
        return Task.CompletedTask;
    }

    /// <summary>Jobs are put back while the rest of the host stops.</summary>
    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        stopped ??= BackgroundThread.Run(Stop);
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public async Task StoppedAsync(CancellationToken cancellationToken)
    {
        await (stopped ?? Task.CompletedTask);
        ownership?.Dispose();
    }

    /// <summary>
    /// The token's source is left to the collector, since a thread that hangs on the store may yet read it.
    /// </summary>
    public void Dispose()
    {
        shutdown.Cancel();
        ownership?.Dispose();
    }

    /// <summary>What cannot be put back in time is taken over, as after a kill.</summary>
    private void Stop()
    {
        shutdown.Cancel();
        var requeuing = BackgroundThread.Run(() =>
        {
            // A poll that is under way may still start a job.
            Task.WaitAll(vital.Select(task => task.Ended));
            dispatcher.Drained.Wait();
        });
        requeuing.Wait(TimeToRequeue);
        BackgroundThread.Run(() => faults.Try(HealthFaults.Unwritable, () => registry.Leave(worker))).Wait(TimeToLeave);
    }

    [LoggerMessage(LogLevel.Information, "Worker {Name} is working on {Store} with {Slots} slots")]
    private partial void LogReady(string name, string store, int slots);

    [LoggerMessage(LogLevel.Warning, "MaxJobMemoryBytes has no effect in this host, whose jobs run in its own process")]
    private partial void LogNoMemoryLimit();
}
