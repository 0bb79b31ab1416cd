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
    private readonly Lazy<bool> migrated;

    /// <summary>
    /// Without <paramref name="create"/>, a SQLite file must exist: a mistyped path should not look like an empty
    /// store.
    /// </summary>
    public Database(string store, bool create)
    {
        migrated = new(() => Schema.Migrate(this), LazyThreadSafetyMode.PublicationOnly);
        if (
            store.Contains("://", StringComparison.Ordinal)
            || store
                .Split(';')
                .Any(part =>
                    part.Split('=') is [var key, _, ..]
                    && key.Trim().ToUpperInvariant() is "HOST" or "SERVER" or "PASSWORD" or "DATABASE"
                )
        )
        {
            var settings = Postgres(store);

            // A worker that is paused inside a transaction would otherwise hold Quartz's locks, and with them the
            // cluster, for as long as it sleeps.
            settings.Options = $"{settings.Options} -c idle_in_transaction_session_timeout=5000".Trim();
            if (!store.Contains("gss", StringComparison.OrdinalIgnoreCase))
            {
                settings.GssEncryptionMode = GssEncryptionMode.Disable;
            }

            (ConnectionString, Description) = (
                settings.ConnectionString,
                Invariant($"PostgreSQL at {settings.Host}:{settings.Port}/{settings.Database}")
            );
            return;
        }

        if (store == "" || Directory.Exists(store))
        {
            throw new InputException($"the store '{store}' must name a file");
        }

        if (!File.Exists(store) && (!create || !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(store)))))
        {
            throw new InputException(
                store,
                create ? "there is no such folder for the store" : "there is no job store here; name one with --store"
            );
        }

        SqliteFile = new FileInfo(store) is { LinkTarget: not null } link
            ? link.ResolveLinkTarget(returnFinalTarget: true)!.FullName
            : Path.GetFullPath(store);
        (ConnectionString, Description) = (
            new SqliteConnectionStringBuilder { DataSource = SqliteFile, DefaultTimeout = 60 }.ConnectionString,
            store
        );
    }

    public string ConnectionString { get; }

    public string Description { get; }

    /// <summary>Null for PostgreSQL.</summary>
    public string? SqliteFile { get; }

    public DbProviderFactory Factory => SqliteFile is null ? NpgsqlFactory.Instance : SqliteFactory.Instance;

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
        return new Session(connection, SqliteFile is null);
    }

    private static NpgsqlConnectionStringBuilder Postgres(string store)
    {
        try
        {
            if (!store.StartsWith("postgres", StringComparison.OrdinalIgnoreCase))
            {
                return new(store);
            }

            var uri = new Uri(store);
            string[] user = [.. uri.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString)];
            return new(Uri.UnescapeDataString(uri.Query.TrimStart('?').Replace('&', ';')))
            {
                Host = uri.IdnHost,
                Port = uri.Port > 0 ? uri.Port : 5432,
                Database = Uri.UnescapeDataString(uri.AbsolutePath.TrimStart('/')),
                Username = user[0],
                Password = user.ElementAtOrDefault(1),
            };
        }
        catch (Exception error)
            when (error
                    is ArgumentException
                        or FormatException
                        or KeyNotFoundException
                        or InvalidCastException
                        or OverflowException
            )
        {
            // The parser's own message quotes the string.
            throw new InputException(
                "the store is not a valid PostgreSQL connection string, such as Host=db;Database=jobs;Username=me;Password=…"
            );
        }
    }
}
