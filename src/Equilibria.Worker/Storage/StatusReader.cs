using System.Data;
using System.Data.Common;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// Reads statuses, from a store of any version and without a write. A job with parts has a hidden row for each, and
/// its status sums them up.
/// </summary>
internal sealed class StatusReader(Database database)
{
    public JobStatus? Status(string id) => Read($"id = {id}", limit: 1).Select(row => row.Status).FirstOrDefault();

    public JobPage List(int limit, long before, JobState? state)
    {
        FormattableString isWanted = state is { } only ? (FormattableString)$"state = {only.Name()}" : $"1 = 1";
        var rows = Read($"position < {before} AND {isWanted}", limit + 1);
        return new(
            [.. rows.Take(limit).Select(row => row.Status)],
            rows.Count > limit ? Invariant($"{rows[limit - 1].Position}") : null
        );
    }

    /// <summary>
    /// The jobs that no worker has begun, or that were put back, and how long the oldest has been there.
    /// </summary>
    public (long Depth, TimeSpan OldestAge) Queue()
    {
        using var session = database.Open();
        return session.Query(
            $"""
            SELECT COUNT(*), COALESCE({session.Now} - MIN(submitted), 0) FROM eq_jobs job
            WHERE parent IS NULL AND state = 'queued' AND NOT {PartsHaveStarted}
            """,
            row => (row.GetInt64(0), TimeSpan.FromMilliseconds(Math.Max(0, row.GetInt64(1))))
        )[0];
    }

    private static FormattableString PartsHaveStarted =>
        $"EXISTS (SELECT 1 FROM eq_jobs part WHERE part.parent = job.id AND part.state <> 'queued')";

    /// <summary>The job's own row and those of its parts.</summary>
    private static FormattableString Family => $"eq_jobs kin WHERE (kin.id = job.id OR kin.parent = job.id)";

    private static FormattableString WorkerColumns(Session session)
    {
        if (session.Version < 2)
        {
            return $"NULL AS worker, NULL AS started, 0 AS orphans";
        }

        return $"""
            COALESCE(worker, (SELECT MAX(worker) FROM {Family} AND kin.state = 'running')) AS worker,
            (SELECT MIN(started) FROM {Family}) AS started,
            (SELECT COUNT(*) FROM {Family} AND kin.state = 'running' AND NOT EXISTS (
                SELECT 1 FROM eq_workers WHERE name = kin.worker AND NOT {WorkerRegistry.IsLate(session)})) AS orphans
            """;
    }

    private static JobStatus StatusOf(DbDataReader row) =>
        new()
        {
            Id = row.GetString("id"),
            Kind = row.GetString("kind"),
            State = Enum.Parse<JobState>(row.GetString("state"), ignoreCase: true),
            Submitted = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("submitted")),
            Updated = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("updated")),
            Error = row["error"] as string,
            Progress = row.GetDouble("progress"),
            Attempts = row.GetInt32("attempts"),
            Worker = row["worker"] as string,
            Started = row["started"] is long started ? DateTimeOffset.FromUnixTimeMilliseconds(started) : null,
            WaitsForWorker = row.GetInt64("orphans") > 0,
        };

    private List<(long Position, JobStatus Status)> Read(FormattableString condition, int limit)
    {
        using var session = database.OpenToRead();
        var rows = session.Query(
            $"""
            SELECT * FROM (
                SELECT position, id, kind, submitted, {WorkerColumns(session)},
                    CASE WHEN state = 'queued' AND {PartsHaveStarted} THEN 'running' ELSE state END AS state,
                    (SELECT MAX(updated) FROM {Family}) AS updated,
                    COALESCE(error, (SELECT MAX(error) FROM {Family})) AS error,
                    COALESCE((SELECT AVG(progress) FROM eq_jobs WHERE parent = job.id), progress) AS progress,
                    COALESCE((SELECT MAX(epoch) FROM eq_jobs WHERE parent = job.id), epoch) AS attempts
                FROM eq_jobs job WHERE parent IS NULL
            ) statuses WHERE {condition} ORDER BY position DESC LIMIT {limit}
            """,
            row => (Position: row.GetInt64("position"), Status: StatusOf(row))
        );

        // A worker cannot write into the store that it cannot write to the store.
        string? obstacle = rows.TrueForAll(row => row.Status.HasEnded) ? null : database.Obstacle(session);
        return rows.ConvertAll(row =>
            row.Status.HasEnded ? row : row with { Status = row.Status with { Error = obstacle ?? row.Status.Error } }
        );
    }
}
