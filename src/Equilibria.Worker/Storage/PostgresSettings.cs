using Equilibria.Data;
using Npgsql;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// Reads a store's name as a connection string of .NET's or libpq's. No message quotes a value, which may be a
/// password.
/// </summary>
internal static class PostgresSettings
{
    /// <summary>
    /// Seconds to wait for a connection, and for a statement, unless the store's name says otherwise.
    /// </summary>
    private const int TimeoutSeconds = 10;

    /// <summary>A pooler has few connections to share out, so those of a burst are soon given back.</summary>
    private const int IdleSeconds = 20;

    /// <summary>Whether a store's name is meant for PostgreSQL, and is not a file's.</summary>
    public static bool AreIn(string store) =>
        store.Contains("://", StringComparison.Ordinal)
        || store.Split(';').Any(IsConnectionSetting)
        || LibpqText.IsList(store);

    /// <summary>
    /// Nothing here is sent at start-up, and no state is kept in a session, so a pooler can stand between.
    /// </summary>
    public static NpgsqlConnectionStringBuilder Read(string store)
    {
        var settings = new NpgsqlConnectionStringBuilder
        {
            Timeout = TimeoutSeconds,
            CommandTimeout = TimeoutSeconds,
            GssEncryptionMode = GssEncryptionMode.Disable,
            NoResetOnClose = true,
            ConnectionIdleLifetime = IdleSeconds,
        };
        foreach (var (name, value) in Parameters(store))
        {
            Apply(settings, name, value);
        }

        // Zero would be no limit at all.
        settings.Timeout = settings.Timeout > 0 ? settings.Timeout : TimeoutSeconds;
        settings.CommandTimeout = settings.CommandTimeout > 0 ? settings.CommandTimeout : TimeoutSeconds;
        settings.Host ??= "localhost";
        if (!settings.Host.Contains(',', StringComparison.Ordinal))
        {
            // Npgsql refuses to choose among one.
            settings.TargetSessionAttributes = null;
        }

        return settings;
    }

    public static string Describe(NpgsqlConnectionStringBuilder settings)
    {
        string port = settings.Host!.Contains(',', StringComparison.Ordinal) ? "" : Invariant($":{settings.Port}");
        return $"PostgreSQL at {settings.Host}{port}/{settings.Database}";
    }

    private static bool IsConnectionSetting(string part) =>
        part.Split('=') is [var key, _, ..]
        && key.Trim().ToUpperInvariant() is "HOST" or "SERVER" or "PASSWORD" or "DATABASE";

    private static IEnumerable<(string Name, string Value)> Parameters(string store)
    {
        if (store.StartsWith("postgres", StringComparison.OrdinalIgnoreCase))
        {
            return LibpqText.FromUri(store).SelectMany(LibpqParameters.Translate);
        }

        if (LibpqText.IsList(store))
        {
            return LibpqText.FromList(store).SelectMany(LibpqParameters.Translate);
        }

        try
        {
            var pairs = new System.Data.Common.DbConnectionStringBuilder { ConnectionString = store };
            return [.. pairs.Keys.Cast<string>().Select(name => (name, (string)pairs[name]))];
        }
        catch (ArgumentException)
        {
            throw LibpqText.Malformed();
        }
    }

    private static void Apply(NpgsqlConnectionStringBuilder settings, string name, string value)
    {
        if (!settings.ContainsKey(name))
        {
            // A password with a stray separator leaves a piece of itself in a name's place.
            string which = name.All(c => char.IsAsciiLetter(c) || c is '_' or ' ') ? $" {Spelling.Quote(name)}" : "";
            string hint = Spelling.Suggest(name, LibpqParameters.Names);
            throw new InputException($"the store's connection string has an unknown parameter{which}{hint}");
        }

        try
        {
            settings[name] = value;
        }
        catch (Exception error)
            when (error is ArgumentException or FormatException or InvalidCastException or OverflowException)
        {
            throw new InputException($"the store's connection string has a bad value for '{name}'");
        }
    }
}
