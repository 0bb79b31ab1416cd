using System.Data;
using System.Data.Common;
using System.Net;
using System.Security.Cryptography;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// Jobs as their submitters see them. A job with parts has a hidden row for each, and runs itself, to combine them,
/// once they have all ended.
/// </summary>
internal sealed class JobStore(Database database)
{
    public static readonly Sql Unfinished = new("state IN ('queued', 'running')");

    private static readonly Sql Statuses = new(
        """
        SELECT position, id, kind, state, submitted, updated, error,
            COALESCE((SELECT AVG(part.progress) FROM eq_jobs part WHERE part.parent = job.id), progress) AS progress,
            COALESCE((SELECT MAX(part.epoch) FROM eq_jobs part WHERE part.parent = job.id), epoch) AS attempts, parts
        FROM eq_jobs job WHERE parent IS NULL
        """
    );

    public static long Now => DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

    /// <summary>Stores the job and its files in one transaction, and returns its id.</summary>
    public string Add(
        string kind,
        string arguments,
        Dictionary<string, byte[]> files,
        int parts,
        string? key,
        string digest,
        int queueLimit
    )
    {
        using var session = database.Open().Begin(alone: true);
        if (key is not null && EarlierJob(session, key, digest) is { } earlier)
        {
            return earlier;
        }

        long waiting = session.Query($"SELECT COUNT(*) FROM eq_jobs WHERE parent IS NULL AND {Unfinished}", row =>
            row.GetInt64(0)
        )[0];
        if (waiting >= queueLimit)
        {
            throw Refusal.With(
                HttpStatusCode.TooManyRequests,
                Invariant($"the queue is full, at its limit of {queueLimit:N0} jobs (Equilibria__MaxQueueLength)")
            );
        }

        string id = RandomNumberGenerator.GetHexString(16, lowercase: true);
        Insert(id, parent: null, part: -1, key);
        for (int part = 0; part < parts; part++)
        {
            Insert(Invariant($"{id}.{part}"), parent: id, part, rowKey: null);
        }

        foreach (var (name, content) in files)
        {
            session.Execute($"INSERT INTO eq_files (job, name, content) VALUES ({id}, {name}, {content})");
        }

        session.Commit();
        return id;

        void Insert(string rowId, string? parent, int part, string? rowKey) =>
            session.Execute(
                $"""
INSERT INTO eq_jobs (id, parent, part, parts, kind, arguments, idempotency_key, digest,
    state, submitted, updated)
VALUES ({rowId}, {parent}, {part}, {parts}, {kind}, {arguments}, {rowKey}, {digest},
    'queued', {Now}, {Now})
"""
            );
    }

    public JobStatus? Status(string id)
    {
        using var session = database.Open();
        return session.Query($"{Statuses} AND id = {id}", ReadStatus).FirstOrDefault();
    }

    public JobPage List(int limit, long before)
    {
        using var session = database.Open();
        var rows = session.Query($"{Statuses} AND position < {before} ORDER BY position DESC LIMIT {limit + 1}", row =>
            (Position: row.GetInt64(0), Status: ReadStatus(row))
        );
        return new(
            [.. rows.Take(limit).Select(row => row.Status)],
            rows.Count > limit ? Invariant($"{rows[limit - 1].Position}") : null
        );
    }

    public string Result(string id)
    {
        using var session = database.Open();
        return session
            .Query($"SELECT result FROM eq_results WHERE job = {id}", row => row.GetString(0))
            .FirstOrDefault()
            ?? throw Refusal.With(HttpStatusCode.NotFound, $"the job {id} was deleted");
    }

    public byte[]? Artifact(string id)
    {
        using var session = database.Open();
        return session
            .Query($"SELECT artifact FROM eq_results WHERE job = {id}", row => row[0] as byte[])
            .FirstOrDefault();
    }

    /// <summary>
    /// Takes effect at once. The worker that has the job notices, and can write nothing more to it meanwhile.
    /// </summary>
    public void Cancel(string id)
    {
        using var session = database.Open().Begin();
        session.Execute(
            $"""
            UPDATE eq_jobs SET state = 'cancelled', updated = {Now}
            WHERE (id = {id} OR parent = {id}) AND {Unfinished}
            """
        );
        Remove(session, id, "eq_checkpoints");
        session.Commit();
    }

    public void Delete(string id)
    {
        using var session = database.Open().Begin();
        Remove(session, id, "eq_checkpoints", "eq_files", "eq_results");
        session.Execute($"DELETE FROM eq_jobs WHERE id = {id} OR parent = {id}");
        session.Commit();
    }

    private static string? EarlierJob(Session session, string key, string digest)
    {
        var (id, earlierDigest) = session
            .Query($"SELECT id, digest FROM eq_jobs WHERE idempotency_key = {key}", row =>
                (row.GetString(0), row.GetString(1))
            )
            .FirstOrDefault();
        return id is null || earlierDigest == digest
            ? id
            : throw Refusal.With(HttpStatusCode.Conflict, $"this idempotency key was used for another job, {id}");
    }

    private static void Remove(Session session, string id, params string[] tables)
    {
        foreach (string table in tables)
        {
            session.Execute(
                $"DELETE FROM {new Sql(table)} WHERE job IN (SELECT id FROM eq_jobs WHERE id = {id} OR parent = {id})"
            );
        }
    }

    private static JobStatus ReadStatus(DbDataReader row)
    {
        var state = Enum.Parse<JobState>(row.GetString("state"), ignoreCase: true);
        int attempts = row.GetInt32("attempts");
        bool partsHaveStarted = state == JobState.Queued && row.GetInt32("parts") > 0 && attempts > 0;
        return new()
        {
            Id = row.GetString("id"),
            Kind = row.GetString("kind"),
            State = partsHaveStarted ? JobState.Running : state,
            Submitted = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("submitted")),
            Updated = DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64("updated")),
            Error = row["error"] as string,
            Progress = row.GetDouble("progress"),
            Attempts = attempts,
        };
    }
}
