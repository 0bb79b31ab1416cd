using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;

namespace Equilibria.Worker.Execution;

/// <summary>Keeps this worker in the registry, and removes those that have died, which frees their jobs.</summary>
internal sealed partial class Heartbeat(
    Database database,
    WorkerRegistry registry,
    WorkerIdentity worker,
    HealthFaults faults,
    ILogger<Heartbeat> logger
)
{
    private readonly FailureDetector watch = new();
    private long beats;

    public void Beat()
    {
        try
        {
            var others = registry
                .Beat(worker, ++beats, faults.Current)
                .FindAll(heartbeatRecord => heartbeatRecord.Worker != worker.Name);

            // A SQLite store has one worker, and this one holds its lock.
            foreach (var dead in database.File is null ? watch.Dead(others) : others)
            {
                if (registry.Remove(dead))
                {
                    LogDead(dead.Worker);
                }
            }
        }
        catch
        {
            watch.Forget();
            throw;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Worker {Name} is taken for dead, and its jobs are free for others")]
    private partial void LogDead(string name);
}
