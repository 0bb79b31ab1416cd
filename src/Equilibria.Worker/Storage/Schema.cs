using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// The store's own tables, beside Quartz's. A released migration never changes: a new version appends one. Quartz's
/// tables hold only which jobs are due, and are rebuilt from these by the engine, so a migration may drop them when
/// Quartz changes its schema.
/// </summary>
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
    ];

    public static int Version => Migrations.Length;

    public static bool Migrate(Database database)
    {
        using var session = database.Connect();
        if (!database.IsPostgres)
        {
            session.Execute($"PRAGMA journal_mode = WAL");
        }

        session.Begin(alone: true).Execute($"CREATE TABLE IF NOT EXISTS eq_schema (version INTEGER NOT NULL)");
        int version = session.Query($"SELECT version FROM eq_schema", row => row.GetInt32(0)).DefaultIfEmpty().Max();
        if (version > Version)
        {
            throw new InputException(
                database.Description,
                Invariant(
                    $"this store has version {version}, from a later Equilibria; this one reads up to version {Version}"
                )
            );
        }

        foreach (string migration in Migrations[version..])
        {
            version++;
            session.Execute($"{InDialect(migration, database.IsPostgres)}");
            session.Execute($"INSERT INTO eq_schema (version) VALUES ({version})");
        }

        session.Commit();
        return true;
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
