using System.Net;
using System.Security.Cryptography;
using System.Text.Json;
using static System.FormattableString;
using static Equilibria.Worker.Storage.Sql;

namespace Equilibria.Worker.Storage;

/// <summary>
/// What submitters do to jobs. A job with parts has a hidden row for each, and runs itself, to combine them, once they
/// have all ended.
/// </summary>
internal sealed class JobStore(Database database)
{
    private static readonly Sql[] TablesByJob = [new("eq_checkpoints"), new("eq_files"), new("eq_results")];

    /// <summary>Stores the job and its files in one transaction, and returns its id.</summary>
    public string Add(CheckedJob job, string? key, string digest, int queueLimit)
    {
        using var session = database.Open();
        session.InBulk().Begin(alone: true);
        if (key is not null && EarlierJob(session, key, digest) is { } earlier)
        {
            return earlier;
        }

        RequireRoom(session, queueLimit);
        var (kind, arguments, files) = job.Submission;
        string id = RandomNumberGenerator.GetHexString(16, lowercase: true);
        Insert(id, parent: null, part: -1, key);
        for (int part = 0; part < job.Parts; part++)
        {
            Insert(Invariant($"{id}.{part}"), parent: id, part, rowKey: null);
        }

        foreach (var (name, content) in files ?? [])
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
                VALUES ({rowId}, {parent}, {part}, {job.Parts}, {kind}, {arguments.GetRawText()}, {rowKey}, {digest},
                    'queued', {session.Now}, {session.Now})
                """
            );
    }

    /// <summary>Null if the job is gone.</summary>
    public Submission? Submission(string id)
    {
        using var session = database.OpenToRead().InBulk();
        var files = Files(session, id);
        return session
            .Query($"SELECT kind, arguments FROM eq_jobs WHERE id = {id}", row => new Submission(
                row.GetString(0),
                JsonElement.Parse(row.GetString(1)),
                files
            ))
            .FirstOrDefault();
    }

    /// <summary>The result's JSON, in UTF-8; null if the job is gone.</summary>
    public byte[]? Result(string id) =>
        Output(id, session => new(session.IsPostgres ? "convert_to(result, 'UTF8')" : "CAST(result AS BLOB)"));

    public byte[]? Artifact(string id) => Output(id, _ => new("artifact"));

    public byte[]? Details(string id) => Output(id, session => new(session.Version < 2 ? "NULL" : "details"));

    /// <summary>
    /// Takes effect at once. The worker that has the job notices, and can write nothing more to it meanwhile.
    /// </summary>
    public void Cancel(string id)
    {
        using var session = database.Open();
        session.InBulk().Begin();
        int cancelled = session.Execute(
            $"UPDATE eq_jobs SET state = 'cancelled', updated = {session.Now} WHERE {WithParts(id)} AND {Unfinished}"
        );
        if (cancelled > 0)
        {
            session.Execute($"DELETE FROM eq_checkpoints WHERE job IN (SELECT id FROM eq_jobs WHERE {WithParts(id)})");
        }

        session.Commit();
    }

    /// <summary>Queues a failed or cancelled job again, with any checkpoints that it has.</summary>
    public void Retry(string id, int queueLimit)
    {
        using var session = database.Open();
        session.InBulk().Begin(alone: true);
        RequireRoom(session, queueLimit);
        session.Execute(
            $"""
            UPDATE eq_jobs SET state = 'queued', strikes = 0, error = NULL, worker = NULL, updated = {session.Now},
                progress = CASE WHEN id IN (SELECT job FROM eq_checkpoints) THEN progress ELSE 0 END
            WHERE {WithParts(id)} AND state IN ('failed', 'cancelled')
            """
        );
        session.Commit();
    }

    /// <summary>False if the job has not ended, or is gone.</summary>
    public bool Delete(string id)
    {
        using var session = database.Open();
        session.InBulk().Begin(alone: true);
        if (session.Number($"SELECT COUNT(*) FROM eq_jobs WHERE id = {id} AND NOT {Unfinished}") == 0)
        {
            return false;
        }

        foreach (var table in TablesByJob)
        {
            session.Execute($"DELETE FROM {table} WHERE job IN (SELECT id FROM eq_jobs WHERE {WithParts(id)})");
        }

        session.Execute($"DELETE FROM eq_jobs WHERE {WithParts(id)}");
        session.Commit();
        return true;
    }

    /// <summary>The jobs that ended at least so long ago, by the store's clock.</summary>
    public List<string> EndedBefore(TimeSpan age)
    {
        using var session = database.Open().InBulk();
        long milliseconds = (long)age.TotalMilliseconds;
        return session.Query(
            $"""
            SELECT id FROM eq_jobs
            WHERE parent IS NULL AND NOT {Unfinished} AND updated <= {session.Now} - {milliseconds}
            """,
            row => row.GetString(0)
        );
    }

    internal static Dictionary<string, byte[]> Files(Session session, string id) =>
        session
            .Query($"SELECT name, content FROM eq_files WHERE job = {id}", row => (row.GetString(0), (byte[])row[1]))
            .ToDictionary();

    private static FormattableString WithParts(string id) => $"(id = {id} OR parent = {id})";

    private static void RequireRoom(Session session, int queueLimit)
    {
        if (session.Number($"SELECT COUNT(*) FROM eq_jobs WHERE parent IS NULL AND {Unfinished}") >= queueLimit)
        {
            throw Refusal.With(
                HttpStatusCode.TooManyRequests,
                Invariant($"the queue is full, at its limit of {queueLimit:N0} jobs (Equilibria__MaxQueueLength)")
            );
        }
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

    private byte[]? Output(string id, Func<Session, Sql> column)
    {
        using var session = database.OpenToRead().InBulk();
        return session
            .Query($"SELECT {column(session)} FROM eq_results WHERE job = {id}", row => row[0] as byte[])
            .FirstOrDefault();
    }
}
