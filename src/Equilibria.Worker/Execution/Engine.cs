using Equilibria.Worker.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Quartz;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Owns the Quartz scheduler, which decides which worker runs what and recovers the jobs of dead ones. A submission
/// writes only to the store's own tables, so that it is one transaction and needs no worker; this hands those jobs to
/// Quartz, and now and then any that Quartz has let go of.
/// </summary>
internal sealed partial class Engine(
    Database database,
    Attempts attempts,
    LocalJobs jobs,
    JobRunner runner,
    WorkerOptions options,
    ILoggerFactory loggers,
    ILogger<Engine> logger
) : BackgroundService, IHostedLifecycleService
{
    private const int LooksBetweenAudits = 20;

    private readonly SemaphoreSlim wake = new(0);
    private FileStream? ownership;
    private ServiceProvider? quartz;
    private IScheduler scheduler = null!;

    /// <summary>The store is opened before the host starts anything else.</summary>
    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        if (database.SqliteFile is { } file)
        {
            ownership = Own(file);
        }

        // The scheduler has a container of its own, so that it cannot disturb one that the host already has.
        quartz = new ServiceCollection()
            .AddLogging()
            .AddSingleton(loggers)
            .AddSingleton(runner)
            .AddQuartz(Configure)
            .BuildServiceProvider();
        using (var session = database.Open())
        {
            // Workers that start together must not all create Quartz's tables.
            if (database.SqliteFile is null)
            {
                session.Execute($"SET idle_session_timeout = 20000; SELECT pg_advisory_lock(4552)");
            }

            try
            {
                scheduler = await quartz.GetRequiredService<ISchedulerFactory>().GetScheduler(cancellationToken);
            }
            finally
            {
                if (database.SqliteFile is null)
                {
                    session.Execute($"SELECT pg_advisory_unlock(4552); RESET idle_session_timeout");
                }
            }
        }
    }

    /// <summary>
    /// Jobs are taken only once the whole host is up, so that one which fails to start has touched none.
    /// </summary>
    public override Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public async Task StartedAsync(CancellationToken cancellationToken)
    {
        await scheduler.Start(cancellationToken);
        jobs.Submitted += () => wake.Release();
        LogReady(database.Description, options.Slots);
        await base.StartAsync(cancellationToken);
    }

    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        await base.StopAsync(cancellationToken);
        if (scheduler is not null)
        {
            await scheduler.Shutdown(waitForJobsToComplete: true, cancellationToken);
        }
    }

    public async Task StoppedAsync(CancellationToken cancellationToken)
    {
        if (quartz is not null)
        {
            await quartz.DisposeAsync();
        }

        ownership?.Dispose();
    }

    public override void Dispose()
    {
        ownership?.Dispose();
        base.Dispose();
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        for (long look = 0; !stoppingToken.IsCancellationRequested; look++)
        {
            try
            {
                foreach (string id in attempts.Due(all: look % LooksBetweenAudits == 0))
                {
                    await ScheduleAsync(id, stoppingToken);
                }
            }
            catch (Exception error) when (!stoppingToken.IsCancellationRequested)
            {
                LogStoreAway(error.Message);
                await Task.Delay(1000, stoppingToken);
            }

            await wake.WaitAsync(250, stoppingToken);
        }
    }

    /// <summary>
    /// A second scheduler on a SQLite file would take the first one's running jobs for orphans. The system drops the
    /// lock when its holder dies.
    /// </summary>
    private static FileStream Own(string file)
    {
        try
        {
            return new FileStream(file + ".lock", FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException)
        {
            throw new InputException(
                file,
                "another worker is using this store; give that one more --slots, or use PostgreSQL for several workers"
            );
        }
    }

    private async Task ScheduleAsync(string id, CancellationToken cancellation)
    {
        try
        {
            if (!await scheduler.Exists(new JobKey(id), cancellation))
            {
                await scheduler.ScheduleJob(
                    JobBuilder.Create<Firing>().WithIdentity(id).RequestRecovery().Build(),
                    TriggerBuilder.Create().WithIdentity(id).StartNow().Build(),
                    cancellationToken: cancellation
                );
            }
        }
        catch (ObjectAlreadyExistsException)
        {
            // Another worker was first.
        }

        attempts.MarkScheduled(id);
    }

    /// <summary>Quartz's defaults lose jobs. Each setting here closes one way in which they do.</summary>
    private void Configure(IQuartzBuilder builder)
    {
        builder.ConfigureScheduler(settings =>
        {
            (settings.InstanceName, settings.GenerateInstanceId, settings.IdleWaitTime) = (
                "equilibria",
                database.SqliteFile is null,
                TimeSpan.FromSeconds(1)
            );

            // A job must stop, and save, at shutdown; and one that waited long for a slot must still run.
            (settings.ShutdownJobInterruption, settings.DefaultMisfireHandling) = (
                ShutdownJobInterruption.Always,
                DefaultMisfireHandling.IgnoreMisfires
            );
        });
        builder.UseDefaultThreadPool(options.Slots);

        // A trigger's own policy does not survive recovery, and a job that throws without one is deleted. The runner
        // decides when to give up.
        builder.UseDefaultRetryPolicy(RetryPolicy.Fixed(1000, TimeSpan.FromSeconds(1)));
        builder.UsePersistentStore(store =>
        {
            if (database.SqliteFile is not null)
            {
                store.UseSqlite(database.Factory, database.ConnectionString);
            }
            else
            {
                store
                    .UsePostgres(database.Factory, database.ConnectionString)
                    .UseClustering(cluster =>
                        (cluster.CheckinInterval, cluster.CheckinMisfireThreshold) = (
                            TimeSpan.FromSeconds(2),
                            TimeSpan.FromSeconds(5)
                        )
                    );
            }

            store
                .ProvisionSchema()
                .ConfigureStore(settings =>
                    (
                        settings.RecoverFiringsCancelledByShutdown,
                        settings.DbRetryInterval,
                        settings.UseBackgroundThreads
                    ) = (true, TimeSpan.FromSeconds(1), true)
                );
        });
    }

    [LoggerMessage(LogLevel.Information, "Working on {Store} with {Slots} slots")]
    private partial void LogReady(string store, int slots);

    [LoggerMessage(LogLevel.Warning, "Jobs cannot be scheduled just now: {Reason}")]
    private partial void LogStoreAway(string reason);
}
