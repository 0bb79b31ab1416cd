using Npgsql;

namespace Equilibria.Worker.Storage;

/// <summary>Reads a store's name as a PostgreSQL connection string or URI.</summary>
internal static class PostgresSettings
{
    private const int DefaultPort = 5432;

    /// <summary>
    /// A worker that is paused inside a transaction would otherwise hold Quartz's locks, and with them the cluster, for
    /// as long as it sleeps.
    /// </summary>
    private const string TransactionTimeout = "-c idle_in_transaction_session_timeout=5000";

    /// <summary>Whether a store's name is meant for PostgreSQL, and is not a file's.</summary>
    public static bool AreIn(string store) =>
        store.Contains("://", StringComparison.Ordinal) || store.Split(';').Any(IsConnectionSetting);

    public static NpgsqlConnectionStringBuilder Read(string store)
    {
        var settings = Parse(store);
        settings.Options = $"{settings.Options} {TransactionTimeout}".Trim();
        if (!store.Contains("gss", StringComparison.OrdinalIgnoreCase))
        {
            settings.GssEncryptionMode = GssEncryptionMode.Disable;
        }

        return settings;
    }

    private static bool IsConnectionSetting(string part) =>
        part.Split('=') is [var key, _, ..]
        && key.Trim().ToUpperInvariant() is "HOST" or "SERVER" or "PASSWORD" or "DATABASE";

    private static NpgsqlConnectionStringBuilder Parse(string store)
    {
        try
        {
            return store.StartsWith("postgres", StringComparison.OrdinalIgnoreCase)
                ? FromUri(new Uri(store))
                : new(store);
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
                "the store is not a valid PostgreSQL connection string, "
                    + "such as Host=db;Database=jobs;Username=me;Password=…"
            );
        }
    }

    private static NpgsqlConnectionStringBuilder FromUri(Uri uri)
    {
        string[] user = Array.ConvertAll(uri.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        string parameters = Uri.UnescapeDataString(uri.Query.TrimStart('?').Replace('&', ';'));
        return new(parameters)
        {
            Host = uri.IdnHost,
            Port = uri.Port > 0 ? uri.Port : DefaultPort,
            Database = Uri.UnescapeDataString(uri.AbsolutePath.TrimStart('/')),
            Username = user[0],
            Password = user.ElementAtOrDefault(1),
        };
    }
}
