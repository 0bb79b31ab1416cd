using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Storage;

/// <summary>
/// One start of a job. <paramref name="StartsWithoutCheckpoint"/> counts the starts, this one included, since the job
/// last saved a checkpoint.
/// </summary>
internal sealed record Attempt(
    string Id,
    string? Parent,
    int Part,
    int Parts,
    string Kind,
    string Arguments,
    int Epoch,
    int StartsWithoutCheckpoint
)
{
    public Lease Hold => new(Id, Epoch);
}

/// <summary>
/// What an attempt reads and writes. Each start raises the job's epoch, and every write names the epoch that it belongs
/// to. So a worker that was paused, and wakes after another has taken its job, can change nothing: its writes return
/// false.
/// </summary>
internal sealed class Attempts(Database database)
{
    /// <summary>A longer cause is cut, so that a list of jobs stays small.</summary>
    private const int LongestError = 2000;

    public Dictionary<string, byte[]> Files(Attempt attempt)
    {
        using var session = database.Open().InBulk();
        return JobStore.Files(session, attempt.Parent ?? attempt.Id);
    }

    /// <summary>The two latest checkpoints, the later first.</summary>
    public List<byte[]> Checkpoints(Attempt attempt)
    {
        using var session = database.Open().InBulk();
        return session.Query($"SELECT content FROM eq_checkpoints WHERE job = {attempt.Id} ORDER BY number DESC", row =>
            row[0] as byte[] ?? []
        );
    }

    /// <summary>What each part left, in order; for one that did not succeed, its error.</summary>
    public List<(byte[]? Artifact, string? Error)> Parts(Attempt attempt)
    {
        using var session = database.Open().InBulk();
        return session.Query(
            $"""
            SELECT artifact, error FROM eq_jobs LEFT JOIN eq_results ON job = id
            WHERE parent = {attempt.Id} ORDER BY part
            """,
            row => (row[0] as byte[], row[1] as string)
        );
    }

    /// <summary>A job that saves is healthy again, so its error goes.</summary>
    public bool Save(Attempt attempt, byte[] checkpoint, double progress)
    {
        FormattableString furthest = $"CASE WHEN progress > {progress} THEN progress ELSE {progress} END";
        return Fenced(attempt, $"strikes = 1, error = NULL, progress = {furthest}", Replace);

        void Replace(Session session)
        {
            long latest = session.Number($"SELECT MAX(number) FROM eq_checkpoints WHERE job = {attempt.Id}");
            session.Execute($"DELETE FROM eq_checkpoints WHERE job = {attempt.Id} AND number < {latest}");
            session.Execute(
                $"INSERT INTO eq_checkpoints (job, number, content) VALUES ({attempt.Id}, {latest + 1}, {checkpoint})"
            );
        }
    }

    public bool Succeed(Attempt attempt, JobOutput output)
    {
        return Fenced(attempt, $"state = 'succeeded', progress = 1, error = NULL", Store);

        void Store(Session session)
        {
            DropCheckpoints(session, attempt);
            var json = session.IsPostgres
                ? (FormattableString)$"convert_from({output.Json}, 'UTF8')"
                : $"CAST({output.Json} AS TEXT)";
            session.Execute(
                $"""
                INSERT INTO eq_results (job, result, artifact, details)
                VALUES ({attempt.Id}, {json}, {output.Artifact}, {output.Details})
                """
            );
        }
    }

    /// <summary>Checkpoints are kept for a retry, unless they may be what is wrong.</summary>
    public bool Fail(Attempt attempt, string error, bool keepsCheckpoints) =>
        Fenced(
            attempt,
            $"state = 'failed', error = {Fit(error)}",
            keepsCheckpoints ? null : session => DropCheckpoints(session, attempt)
        );

    /// <summary>Shows a fault in the status of a job that runs on.</summary>
    public bool Note(Attempt attempt, string fault) => Fenced(attempt, $"error = {Fit(fault)}");

    /// <summary>Puts the job back after an attempt that failed.</summary>
    public bool Requeue(Attempt attempt, string error) =>
        Fenced(attempt, $"state = 'queued', worker = NULL, error = {Fit(error)}");

    /// <summary>Puts the job back for a reason that is not its own, and so does not count against it.</summary>
    public bool Release(Attempt attempt) => Fenced(attempt, $"state = 'queued', worker = NULL, strikes = strikes - 1");

    /// <summary>PostgreSQL's text holds neither a NUL nor half of a surrogate pair.</summary>
    private static string Fit(string error) =>
        string.Concat(error.Replace('\0', ' ').EnumerateRunes().Take(LongestError));

    private static void DropCheckpoints(Session session, Attempt attempt) =>
        session.Execute($"DELETE FROM eq_checkpoints WHERE job = {attempt.Id}");

    /// <summary>
    /// Changes the job's row and makes the writes, in one transaction, if the attempt still holds the job.
    /// </summary>
    private bool Fenced(Attempt attempt, FormattableString changes, Action<Session>? writes = null)
    {
        using var session = database.Open();
        session.Begin();
        int held = session.Execute(
            $"""
            UPDATE eq_jobs SET {changes}, updated = {session.Now}
            WHERE id = {attempt.Id} AND epoch = {attempt.Epoch} AND state = 'running'
            """
        );
        if (held == 0)
        {
            return false;
        }

        writes?.Invoke(session);
        session.Commit();
        return true;
    }
}
