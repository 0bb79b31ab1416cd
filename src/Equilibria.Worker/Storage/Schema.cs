using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>The store's tables. A released migration never changes: a new version appends one.</summary>
internal static class Schema
{
    private static readonly string[] Migrations =
    [
        """
            CREATE TABLE eq_jobs (
                position SERIAL_KEY, id TEXT NOT NULL UNIQUE, parent TEXT,
                part INTEGER NOT NULL, parts INTEGER NOT NULL,
                kind TEXT NOT NULL, arguments TEXT NOT NULL, idempotency_key TEXT UNIQUE, digest TEXT NOT NULL,
                state TEXT NOT NULL, scheduled INTEGER NOT NULL DEFAULT 0, epoch INTEGER NOT NULL DEFAULT 0,
                strikes INTEGER NOT NULL DEFAULT 0,
                progress DOUBLE PRECISION NOT NULL DEFAULT 0,
                submitted BIGINT NOT NULL, updated BIGINT NOT NULL, error TEXT);
            CREATE INDEX eq_jobs_by_state ON eq_jobs (state, scheduled);
            CREATE INDEX eq_jobs_by_parent ON eq_jobs (parent);
            CREATE TABLE eq_files (
                job TEXT NOT NULL, name TEXT NOT NULL, content BYTES NOT NULL, PRIMARY KEY (job, name));
            CREATE TABLE eq_checkpoints (
                job TEXT NOT NULL, number BIGINT NOT NULL, content BYTES NOT NULL, PRIMARY KEY (job, number));
            CREATE TABLE eq_results (job TEXT PRIMARY KEY, result TEXT NOT NULL, artifact BYTES);
            """,
        // Without the column 'scheduled', a worker of version 1 that is still running takes no further job. Its QRTZ_
        // tables stay, since a host's own scheduler may share them.
        """
            DROP INDEX eq_jobs_by_state;
            ALTER TABLE eq_jobs DROP COLUMN scheduled;
            ALTER TABLE eq_jobs ADD COLUMN worker TEXT;
            ALTER TABLE eq_jobs ADD COLUMN started BIGINT;
            ALTER TABLE eq_results ADD COLUMN details BYTES;
            CREATE INDEX eq_jobs_by_state ON eq_jobs (state, position);
            CREATE TABLE eq_workers (
                name TEXT PRIMARY KEY, version TEXT NOT NULL, slots INTEGER NOT NULL, takeover BIGINT NOT NULL,
                started BIGINT NOT NULL, seen BIGINT NOT NULL, beat BIGINT NOT NULL, trouble TEXT);
            """,
    ];

    public static int Version => Migrations.Length;

    /// <summary>0 for a store without tables. This writes nothing.</summary>
    public static int StoredVersion(Session session, string store)
    {
        Sql hasTables = new(
            session.IsPostgres
                ? "SELECT COUNT(to_regclass('eq_schema'))"
                : "SELECT COUNT(*) FROM sqlite_master WHERE name = 'eq_schema'"
        );
        long version = session.Number($"{hasTables}") == 0 ? 0 : session.Number($"SELECT MAX(version) FROM eq_schema");
        return version <= Version
            ? (int)version
            : throw new InputException(
                store,
                Invariant(
                    $"this store has version {version}, from a later Equilibria; this one reads up to version {Version}"
                )
            );
    }

    /// <summary>Makes the schema current, and returns the version that it had.</summary>
    public static int Migrate(Session session, string store)
    {
        if (StoredVersion(session, store) == Version)
        {
            return Version;
        }

        if (!session.IsPostgres)
        {
            session.Execute($"PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL");
        }

        session.InBulk().Begin(alone: true);
        session.Execute($"CREATE TABLE IF NOT EXISTS eq_schema (version INTEGER NOT NULL)");

        // Another process may have migrated while this one waited for the lock.
        int before = StoredVersion(session, store);
        for (int version = before; version < Version; version++)
        {
            session.Execute($"{InDialect(Migrations[version], session.IsPostgres)}");
            session.Execute($"INSERT INTO eq_schema (version) VALUES ({version + 1})");
        }

        session.Commit();
        return before;
    }

    private static Sql InDialect(string statements, bool isPostgres)
    {
        string serialKey = isPostgres ? "BIGSERIAL PRIMARY KEY" : "INTEGER PRIMARY KEY AUTOINCREMENT";
        string bytes = isPostgres ? "BYTEA" : "BLOB";
        return new(
            statements
                .Replace("SERIAL_KEY", serialKey, StringComparison.Ordinal)
                .Replace("BYTES", bytes, StringComparison.Ordinal)
        );
    }
}
