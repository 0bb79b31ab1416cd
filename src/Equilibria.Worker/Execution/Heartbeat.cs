using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;

namespace Equilibria.Worker.Execution;

/// <summary>Keeps this worker on the roster, and strikes off those that have died, which frees their jobs.</summary>
internal sealed partial class Heartbeat(
    Database database,
    WorkerRegistry roster,
    WorkerIdentity worker,
    HealthFaults troubles,
    ILogger<Heartbeat> logger
)
{
    private readonly FailureDetector watch = new();
    private long beats;

    public void Beat()
    {
        try
        {
            var others = roster.Beat(worker, ++beats, troubles.Current).FindAll(pulse => pulse.Worker != worker.Name);

            // A SQLite store has one worker, and this one holds its lock.
            foreach (var dead in database.File is null ? watch.Dead(others) : others)
            {
                if (roster.Remove(dead))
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
