using Microsoft.Data.Sqlite;
using Npgsql;

namespace Equilibria.Worker.Storage;

/// <summary>
/// A SQLite file or a PostgreSQL database. Its connection string may hold a password, so only <see cref="Description"/>
/// is ever shown.
/// </summary>
internal sealed class Database
{
    private readonly string connectionString;
    private volatile bool isCurrent;

    public Database(string store, bool create)
    {
        if (PostgresSettings.AreIn(store))
        {
            var settings = PostgresSettings.Read(store);
            connectionString = settings.ConnectionString;
            Description = PostgresSettings.Describe(settings);
        }
        else
        {
            File = new SqliteFile(store, create);
            connectionString = File.ConnectionString;
            Description = store;
        }
    }

    public string Description { get; }

    /// <summary>Null for PostgreSQL.</summary>
    public SqliteFile? File { get; }

    /// <summary>Whether the store's tables were first made through this.</summary>
    public bool IsNew { get; private set; }

    /// <summary>A connection to a store whose schema is current.</summary>
    public Session Open()
    {
        if (!isCurrent)
        {
            using var session = Connect(connectionString);
            IsNew |= Schema.Migrate(session, Description) == 0;
            isCurrent = true;
        }

        return Connect(connectionString);
    }

    /// <summary>A connection that needs no write, to a store of any version. An empty one gets its tables.</summary>
    public Session OpenToRead()
    {
        if (isCurrent)
        {
            return Connect(connectionString);
        }

        try
        {
            return AtStoredVersion(connectionString) ?? Open();
        }
        catch (SqliteException error) when (File!.CanBeReadFrozen(error))
        {
            return AtStoredVersion(File.FrozenConnectionString) ?? throw new StoreException(error.Message);
        }
    }

    /// <summary>What keeps the store from being written, as far as reading can tell; otherwise null.</summary>
    public string? Obstacle(Session session)
    {
        if (File is not null)
        {
            return File.IsDiskFull ? "the store's disk is full" : null;
        }

        bool isReadOnly = session.Number($"SELECT 1 WHERE current_setting('transaction_read_only') = 'on'") == 1;
        return isReadOnly ? "the store is read-only" : null;
    }

    /// <summary>PostgreSQL needs neither this nor <see cref="Shrink"/>: it reuses its space by itself.</summary>
    public void ReuseLog()
    {
        if (File is not null)
        {
            using var session = Open();
            SqliteFile.ReuseLog(session);
        }
    }

    public void Shrink(bool mayRebuild)
    {
        if (File is not null)
        {
            using var session = Open();
            SqliteFile.Shrink(session, mayRebuild);
        }
    }

    /// <summary>Null for a store without tables.</summary>
    private Session? AtStoredVersion(string connection)
    {
        var session = Connect(connection);
        int version = 0;
        try
        {
            version = Schema.StoredVersion(session, Description);
            session.Version = version;
            return version > 0 ? session : null;
        }
        finally
        {
            if (version == 0)
            {
                session.Dispose();
            }
        }
    }

    private Session Connect(string connection)
    {
        if (File is null)
        {
            return new Session(new NpgsqlConnection(connection), isPostgres: true);
        }

        var session = new Session(new SqliteConnection(connection), isPostgres: false);
        SqliteFile.LimitLog(session);
        return session;
    }
}
