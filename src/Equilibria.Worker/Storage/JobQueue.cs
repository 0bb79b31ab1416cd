using System.Data;
using static Equilibria.Worker.Storage.Sql;

namespace Equilibria.Worker.Storage;

/// <summary>A job at one of its starts.</summary>
internal readonly record struct Lease(string Id, int Epoch);

/// <summary>
/// Hands one worker its jobs, oldest first. It reads no clock: a job is free if it is queued, or if its worker has left
/// the registry.
/// </summary>
internal sealed class JobQueue(Database database, WorkerIdentity worker, WorkerOptions options)
{
    /// <summary>
    /// A job that has lost its worker this often may be what kills it. A worker runs one such at a time, so that a
    /// harmless one soon runs without the harmful one, and before its attempts are used up.
    /// </summary>
    private const int SuspectStarts = 2;

    private int Suspect => Math.Clamp(options.MaxAttempts - 1, 1, SuspectStarts);

    private FormattableString IsMine => $"state = 'running' AND worker = {worker.Name}";

    public List<Lease> Held()
    {
        using var session = database.Open();
        return session.Query($"SELECT id, epoch FROM eq_jobs WHERE {IsMine}", ReadHold);
    }

    /// <summary>Starts the next free job; null if there is none.</summary>
    public Attempt? Take()
    {
        while (Next() is var (hold, state))
        {
            // Another worker may have been first.
            if (Start(hold, $"state = {state}", startsWithoutCheckpoint: 1) is { } attempt)
            {
                return attempt;
            }
        }

        return null;
    }

    /// <summary>Starts a job that the store gave to this worker in an answer that never arrived.</summary>
    public Attempt? TakeAgain(Lease hold) => Start(hold, IsMine, startsWithoutCheckpoint: 0);

    /// <summary>Fails where taking a job would, also while there is none to take.</summary>
    public void Probe()
    {
        using var session = database.Open();
        session.Execute($"UPDATE eq_jobs SET epoch = epoch WHERE position < 0");
        if (database.Obstacle(session) is { } obstacle)
        {
            throw new StoreException(obstacle);
        }
    }

    private static Lease ReadHold(System.Data.Common.DbDataReader row) => new(row.GetString(0), row.GetInt32(1));

    private (Lease Hold, string State)? Next()
    {
        using var session = database.Open();
        var free = session.Query(
            $"""
            SELECT id, epoch, state FROM eq_jobs job
            WHERE {Unfinished}
                AND EXISTS (SELECT 1 FROM eq_workers WHERE name = {worker.Name})
                AND NOT EXISTS (SELECT 1 FROM eq_jobs part WHERE part.parent = job.id AND part.{Unfinished})
                AND (state = 'queued' OR (
                    NOT EXISTS (SELECT 1 FROM eq_workers WHERE name = job.worker)
                    AND (strikes < {Suspect}
                        OR NOT EXISTS (SELECT 1 FROM eq_jobs WHERE {IsMine} AND strikes > {Suspect}))))
            ORDER BY position LIMIT 1
            """,
            row => (ReadHold(row), row.GetString(2))
        );
        return free is [var first] ? first : null;
    }

    private Attempt? Start(Lease hold, FormattableString isAsSeen, int startsWithoutCheckpoint)
    {
        using var session = database.Open();
        session.Begin();
        var started = session.Query(
            $"""
            UPDATE eq_jobs SET state = 'running', epoch = epoch + 1, strikes = strikes + {startsWithoutCheckpoint},
                worker = {worker.Name}, started = {session.Now}, updated = {session.Now}
            WHERE id = {hold.Id} AND epoch = {hold.Epoch} AND {isAsSeen}
            RETURNING parent, part, parts, kind, arguments, epoch, strikes
            """,
            row => new Attempt(
                hold.Id,
                row["parent"] as string,
                row.GetInt32("part"),
                row.GetInt32("parts"),
                row.GetString("kind"),
                row.GetString("arguments"),
                row.GetInt32("epoch"),
                row.GetInt32("strikes")
            )
        );
        session.Commit();
        return started.FirstOrDefault();
    }
}
