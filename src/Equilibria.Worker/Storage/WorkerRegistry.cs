using System.Data;

namespace Equilibria.Worker.Storage;

/// <summary>A worker's heartbeat.</summary>
/// <param name="Worker">Its name.</param>
/// <param name="Beat">A count that it raises for as long as it lives.</param>
/// <param name="Silence">The time since it last did, by the store's clock, which may have been set meanwhile.</param>
/// <param name="TakeoverAfter">The silence after which it is to be taken for dead.</param>
internal sealed record HeartbeatRecord(string Worker, long Beat, TimeSpan Silence, TimeSpan TakeoverAfter);

/// <summary>The workers of a store. A running job belongs to its worker for as long as that has a row here.</summary>
internal sealed class WorkerRegistry(Database database)
{
    /// <summary>
    /// A heartbeat that hangs is given up after this fraction of the takeover time, so that another fits in.
    /// </summary>
    private const double HeartbeatTimeoutFraction = 0.4;

    public static FormattableString IsLate(Session session) => $"ABS({session.Now} - seen) > takeover";

    /// <summary>Adds the worker, or says that it lives. Returns every worker's heartbeat.</summary>
    public List<HeartbeatRecord> Beat(WorkerIdentity worker, long beat, string? fault)
    {
        using var session = database.Open().Within(HeartbeatTimeoutFraction * worker.TakeoverAfter);
        session.Execute(
            $"""
            INSERT INTO eq_workers (name, version, slots, takeover, started, seen, beat, trouble)
            VALUES ({worker.Name}, {worker.Version}, {worker.Slots}, {(long)worker.TakeoverAfter.TotalMilliseconds},
                {worker.Started.ToUnixTimeMilliseconds()}, {session.Now}, {beat}, {fault})
            ON CONFLICT (name) DO UPDATE SET seen = excluded.seen, beat = excluded.beat, trouble = excluded.trouble
            """
        );
        return session.Query(
            $"SELECT name, beat, {session.Now} - seen, takeover FROM eq_workers",
            row => new HeartbeatRecord(
                row.GetString(0),
                row.GetInt64(1),
                TimeSpan.FromMilliseconds(row.GetInt64(2)),
                TimeSpan.FromMilliseconds(row.GetInt64(3))
            )
        );
    }

    /// <summary>Frees a worker's jobs for others, unless it has sent another heartbeat.</summary>
    public bool Remove(HeartbeatRecord last)
    {
        using var session = database.Open();
        return session.Execute($"DELETE FROM eq_workers WHERE name = {last.Worker} AND beat = {last.Beat}") > 0;
    }

    public void Leave(WorkerIdentity worker)
    {
        using var session = database.Open();
        session.Execute($"DELETE FROM eq_workers WHERE name = {worker.Name}");
    }

    public List<WorkerStatus> List()
    {
        using var session = database.OpenToRead();
        if (session.Version < 2)
        {
            return [];
        }

        return session.Query(
            $"""
            SELECT name, version, slots, started, seen, trouble, {IsLate(session)} AS late,
                (SELECT COUNT(*) FROM eq_jobs WHERE state = 'running' AND worker = name) AS running
            FROM eq_workers ORDER BY started, name
            """,
            row => new WorkerStatus
            {
                Name = row.GetString("name"),
                Version = row.GetString("version"),
                Slots = row.GetInt32("slots"),
                Running = (int)row.GetInt64("running"),
                Started = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("started")),
                Seen = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("seen")),
                Late = row.GetBoolean("late"),
                Trouble = row["trouble"] as string,
            }
        );
    }
}
