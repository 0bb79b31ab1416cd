using System.Data;
using Equilibria.Worker.Execution;
using static Equilibria.Worker.Storage.JobStore;

namespace Equilibria.Worker.Storage;

/// <summary>
/// One start of a job. <paramref name="Strikes"/> counts the starts, this one included, since the job last saved a
/// checkpoint.
/// </summary>
internal sealed record Attempt(
    string Id,
    string? Parent,
    int Part,
    int Parts,
    string Kind,
    string Arguments,
    int Epoch,
    int Strikes
);

/// <summary>
/// Jobs as workers see them. Each start raises the job's epoch, and every write names the epoch that it belongs to.
/// So a worker that was paused, and wakes after another has taken its job, can change nothing.
/// </summary>
internal sealed class Attempts(Database database)
{
    private const int MostDue = 200;

    /// <summary>The jobs that can run, oldest first: those not yet handed to Quartz, or all of them.</summary>
    public List<string> Due(bool all)
    {
        using var session = database.Open();
        return session.Query(
            $"""
            SELECT id FROM eq_jobs job WHERE {Unfinished} AND scheduled <= {(all ? 1 : 0)}
                AND NOT EXISTS (SELECT 1 FROM eq_jobs part WHERE part.parent = job.id AND part.{Unfinished})
                ORDER BY position LIMIT {MostDue}
            """,
            row => row.GetString(0)
        );
    }

    public void MarkScheduled(string id)
    {
        using var session = database.Open();
        session.Execute($"UPDATE eq_jobs SET scheduled = 1 WHERE id = {id}");
    }

    public int Strikes(string id)
    {
        using var session = database.Open();
        return session.Query($"SELECT strikes FROM eq_jobs WHERE id = {id}", row => row.GetInt32(0)).FirstOrDefault();
    }

    /// <summary>Null if the job has ended or is gone.</summary>
    public Attempt? Start(string id)
    {
        using var session = database.Open().Begin();
        var started = session.Query(
            $"""
            UPDATE eq_jobs SET state = 'running', epoch = epoch + 1, strikes = strikes + 1, updated = {Now}
            WHERE id = {id} AND {Unfinished}
            RETURNING parent, part, parts, kind, arguments, epoch, strikes
            """,
            row => new Attempt(
                id,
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

    /// <summary>False once the job was cancelled, deleted or started by someone else.</summary>
    public bool Holds(Attempt attempt)
    {
        using var session = database.Open();
        return session
                .Query(
                    $"SELECT 1 FROM eq_jobs WHERE id = {attempt.Id} AND epoch = {attempt.Epoch} AND state = 'running'",
                    _ => true
                )
                .Count > 0;
    }

    public Dictionary<string, byte[]> Files(Attempt attempt)
    {
        using var session = database.Open();
        return session
            .Query($"SELECT name, content FROM eq_files WHERE job = {attempt.Parent ?? attempt.Id}", row =>
                (row.GetString(0), (byte[])row[1])
            )
            .ToDictionary();
    }

    /// <summary>The two latest checkpoints, the later first.</summary>
    public List<byte[]> Checkpoints(Attempt attempt)
    {
        using var session = database.Open();
        return session.Query($"SELECT content FROM eq_checkpoints WHERE job = {attempt.Id} ORDER BY number DESC", row =>
            row[0] as byte[] ?? []
        );
    }

    /// <summary>What each part left, in order; for one that did not succeed, its error.</summary>
    public List<(byte[]? Artifact, string? Error)> Parts(Attempt attempt)
    {
        using var session = database.Open();
        return session.Query(
            $"""
SELECT artifact, error FROM eq_jobs LEFT JOIN eq_results ON job = id
WHERE parent = {attempt.Id} ORDER BY part
""",
            row => (row[0] as byte[], row[1] as string)
        );
    }

    public bool Save(Attempt attempt, byte[] checkpoint, double progress) => Fenced(attempt, "running", session =>
        {
            long number =
                session
                    .Query($"SELECT number FROM eq_checkpoints WHERE job = {attempt.Id}", row => row.GetInt64(0))
                    .DefaultIfEmpty()
                    .Max() + 1;
            session.Execute(
                $"""
                UPDATE eq_jobs SET strikes = 1,
                    progress = CASE WHEN progress > {progress} THEN progress ELSE {progress} END
                WHERE id = {attempt.Id}
                """
            );
            session.Execute($"DELETE FROM eq_checkpoints WHERE job = {attempt.Id} AND number < {number - 1}");
            session.Execute(
                $"INSERT INTO eq_checkpoints (job, number, content) VALUES ({attempt.Id}, {number}, {checkpoint})"
            );
        });

    public bool Succeed(Attempt attempt, JobOutput output) => Fenced(attempt, "succeeded", session =>
        {
            session.Execute($"UPDATE eq_jobs SET progress = 1, error = NULL WHERE id = {attempt.Id}");
            session.Execute(
                $"""
INSERT INTO eq_results (job, result, artifact)
VALUES ({attempt.Id}, {output.Json}, {output.Artifact})
"""
            );
        });

    public bool Fail(Attempt attempt, string error) =>
        Fenced(attempt, "failed", session => SetError(session, attempt, error));

    /// <summary>Puts the job back. An orderly stop, which has no error, does not count against it.</summary>
    public bool Release(Attempt attempt, string? error) => Fenced(attempt, "queued", session =>
        {
            if (error is null)
            {
                session.Execute($"UPDATE eq_jobs SET strikes = strikes - 1 WHERE id = {attempt.Id}");
            }
            else
            {
                SetError(session, attempt, error);
            }
        });

    // PostgreSQL's text cannot hold a NUL.
    private static void SetError(Session session, Attempt attempt, string error) =>
        session.Execute($"UPDATE eq_jobs SET error = {error.Replace('\0', ' ')} WHERE id = {attempt.Id}");

    /// <summary>
    /// Makes the writes, and moves the job to a state, in one transaction and only if the attempt still holds the job.
    /// </summary>
    private bool Fenced(Attempt attempt, string state, Action<Session> writes)
    {
        using var session = database.Open().Begin();
        int held = session.Execute(
            $"""
            UPDATE eq_jobs SET state = {state}, updated = {Now}
            WHERE id = {attempt.Id} AND epoch = {attempt.Epoch} AND state = 'running'
            """
        );
        if (held == 0)
        {
            return false;
        }

        writes(session);
        if (state is "succeeded" or "failed")
        {
            session.Execute($"DELETE FROM eq_checkpoints WHERE job = {attempt.Id}");
        }

        session.Commit();
        return true;
    }
}
