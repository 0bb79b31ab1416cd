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

    /// <summary>The runner decides when to give up on a job, so Quartz never should.</summary>
    private const int Retries = 1000;

    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(2);

    /// <summary>A worker whose heartbeat is this late is taken for dead.</summary>
    private static readonly TimeSpan Takeover = TimeSpan.FromSeconds(5);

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
        scheduler = await CreateSchedulerAsync(quartz, cancellationToken);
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
                await Task.Delay(Pause, stoppingToken);
            }

            await wake.WaitAsync(Look, stoppingToken);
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

    /// <summary>
    /// Workers that start together must not all create Quartz's tables. The timeout frees the lock of one that hangs.
    /// </summary>
    private async Task<IScheduler> CreateSchedulerAsync(ServiceProvider services, CancellationToken cancellation)
    {
        using var session = database.Open();
        if (database.IsPostgres)
        {
            session.Execute($"SET idle_session_timeout = 20000; SELECT pg_advisory_lock({Sql.StartLock})");
        }

        try
        {
            return await services.GetRequiredService<ISchedulerFactory>().GetScheduler(cancellation);
        }
        finally
        {
            if (database.IsPostgres)
            {
                session.Execute($"SELECT pg_advisory_unlock({Sql.StartLock}); RESET idle_session_timeout");
            }
        }
    }

    private async Task ScheduleAsync(string id, CancellationToken cancellation)
    {
        try
        {
            if (!await scheduler.Exists(new JobKey(id), cancellation))
            {
                var job = JobBuilder.Create<Firing>().WithIdentity(id).RequestRecovery().Build();
                var trigger = TriggerBuilder.Create().WithIdentity(id).StartNow().Build();
                await scheduler.ScheduleJob(job, trigger, cancellationToken: cancellation);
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
            settings.InstanceName = "equilibria";
            settings.GenerateInstanceId = database.IsPostgres;
            settings.IdleWaitTime = Pause;

            // A job must stop, and save, at shutdown; and one that waited long for a slot must still run.
            settings.ShutdownJobInterruption = ShutdownJobInterruption.Always;
            settings.DefaultMisfireHandling = DefaultMisfireHandling.IgnoreMisfires;
        });
        builder.UseDefaultThreadPool(options.Slots);

        // A trigger's own policy does not survive recovery, and a job that throws without one is deleted. The runner
        // decides when to give up.
        builder.UseDefaultRetryPolicy(RetryPolicy.Fixed(Retries, Pause));
        builder.UsePersistentStore(store =>
        {
            if (!database.IsPostgres)
            {
                store.UseSqlite(database.Factory, database.ConnectionString);
            }
            else
            {
                store
                    .UsePostgres(database.Factory, database.ConnectionString)
                    .UseClustering(cluster =>
                    {
                        cluster.CheckinInterval = Heartbeat;
                        cluster.CheckinMisfireThreshold = Takeover;
                    });
            }

            store
                .ProvisionSchema()
                .ConfigureStore(settings =>
                {
                    settings.RecoverFiringsCancelledByShutdown = true;
                    settings.DbRetryInterval = Pause;
                    settings.UseBackgroundThreads = true;
                });
        });
    }

    [LoggerMessage(LogLevel.Information, "Working on {Store} with {Slots} slots")]
    private partial void LogReady(string store, int slots);

    [LoggerMessage(LogLevel.Warning, "Jobs cannot be scheduled just now: {Reason}")]
    private partial void LogStoreAway(string reason);
}
