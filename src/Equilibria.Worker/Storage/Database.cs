using System.Data.Common;
using Microsoft.Data.Sqlite;
using Npgsql;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// A SQLite file or a PostgreSQL database. Its connection string may hold a password, so only <see cref="Description"/>
/// is ever shown.
/// </summary>
internal sealed class Database
{
    /// <summary>How long a write waits for another process to finish its own.</summary>
    private const int SqliteTimeoutSeconds = 60;

    private readonly Lazy<bool> migrated;

    /// <summary>
    /// Without <paramref name="create"/>, a SQLite file must exist: a mistyped path should not look like an empty
    /// store.
    /// </summary>
    public Database(string store, bool create)
    {
        migrated = new(() => Schema.Migrate(this), LazyThreadSafetyMode.PublicationOnly);
        if (PostgresSettings.AreIn(store))
        {
            var settings = PostgresSettings.Read(store);
            ConnectionString = settings.ConnectionString;
            Description = Invariant($"PostgreSQL at {settings.Host}:{settings.Port}/{settings.Database}");
        }
        else
        {
            SqliteFile = FindFile(store, create);
            var settings = new SqliteConnectionStringBuilder
            {
                DataSource = SqliteFile,
                DefaultTimeout = SqliteTimeoutSeconds,
            };
            ConnectionString = settings.ConnectionString;
            Description = store;
        }
    }

    public string ConnectionString { get; }

    public string Description { get; }

    /// <summary>Null for PostgreSQL.</summary>
    public string? SqliteFile { get; }

    public bool IsPostgres => SqliteFile is null;

    public DbProviderFactory Factory => IsPostgres ? NpgsqlFactory.Instance : SqliteFactory.Instance;

    /// <summary>A connection to a store whose schema is current.</summary>
    public Session Open()
    {
        _ = migrated.Value;
        return Connect();
    }

    public Session Connect()
    {
        var connection = Factory.CreateConnection()!;
        connection.ConnectionString = ConnectionString;
        return new Session(connection, IsPostgres);
    }

    /// <summary>
    /// The file's one true name, so that two workers which reach it by different links still find each other's lock.
    /// </summary>
    private static string FindFile(string store, bool create)
    {
        if (store == "" || Directory.Exists(store))
        {
            throw new InputException($"the store '{store}' must name a file");
        }

        if (!create && !File.Exists(store))
        {
            throw new InputException(store, "there is no job store here; name one with --store");
        }

        var file = new FileInfo(store);
        if (!Directory.Exists(file.DirectoryName))
        {
            throw new InputException(store, "there is no such folder for the store");
        }

        return file.LinkTarget is null ? file.FullName : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
    }
}
