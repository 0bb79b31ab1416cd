namespace Equilibria.Worker.Storage;

/// <summary>libpq's parameters, and those that other drivers add to its URIs, in Npgsql's words.</summary>
internal static class LibpqParameters
{
    private static readonly Dictionary<string, string> Renamed = new(StringComparer.OrdinalIgnoreCase)
    {
        ["hostaddr"] = "Host",
        ["dbname"] = "Database",
        ["user"] = "Username",
        ["connect_timeout"] = "Timeout",
        ["application_name"] = "Application Name",
        ["fallback_application_name"] = "Application Name",
        ["sslcert"] = "SSL Certificate",
        ["sslrootcert"] = "Root Certificate",
        ["channel_binding"] = "Channel Binding",
        ["gssencmode"] = "GSS Encryption Mode",
        ["krbsrvname"] = "Kerberos Service Name",
        ["target_session_attrs"] = "Target Session Attributes",
        ["keepalives_idle"] = "TCP Keepalive Time",
        ["keepalives_interval"] = "TCP Keepalive Interval",
        ["search_path"] = "Search Path",
        ["currentSchema"] = "Search Path",
        ["schema"] = "Search Path",
    };

    /// <summary>These change nothing here: text is always UTF-8, and every wait has a limit already.</summary>
    private static readonly string[] Needless =
    [
        "client_encoding",
        "keepalives_count",
        "tcp_user_timeout",
        "sslcompression",
        "sslsni",
        "pgbouncer",
    ];

    public static IEnumerable<string> Names => [.. Renamed.Keys, .. Needless, "host", "port", "password", "sslmode"];

    /// <summary>A name that is not libpq's is left as it is, since it may be Npgsql's own.</summary>
    public static IEnumerable<(string Name, string Value)> Translate((string Name, string Value) given) =>
        given switch
        {
            ("sslmode", var mode) => [("sslmode", Joined(mode))],
            ("ssl", "true") => [("sslmode", "Require")],
            ("ssl", "false") => [("sslmode", "Disable")],
            ("sslrootcert", "system") => [("sslmode", "VerifyFull")],
            ("keepalives", var isOn) => [("TCP Keepalive", isOn == "0" ? "false" : "true")],
            ("load_balance_hosts", var how) => [("Load Balance Hosts", how == "random" ? "true" : "false")],
            ("require_auth", var methods) => [("Require Auth", Joined(methods))],
            _ when Needless.Contains(given.Name) => [],
            _ => [(Renamed.GetValueOrDefault(given.Name, given.Name), given.Value)],
        };

    private static string Joined(string words) => words.Replace("-", "", StringComparison.Ordinal);
}
