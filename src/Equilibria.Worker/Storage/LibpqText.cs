using System.Text.RegularExpressions;

namespace Equilibria.Worker.Storage;

/// <summary>
/// Splits libpq's two forms into parameters: postgresql://me:password@a:5432,b:5433/jobs?sslmode=require, and
/// host=a dbname=jobs. <see cref="Uri"/> takes neither several hosts nor a socket's folder.
/// </summary>
internal static partial class LibpqText
{
    private const string Pair = @"(?<name>[a-z_]+)\s*=\s*(?:'(?<value>(?:\\.|[^'\\])*)'|(?<value>[^\s';]+))";

    public static InputException Malformed() =>
        new(
            "the store is not a valid PostgreSQL connection string, "
                + "such as Host=db;Database=jobs;Username=me;Password=… or postgresql://me:…@db/jobs"
        );

    public static bool IsList(string store) =>
        PairList().Match(store).Groups["name"].Captures is { Count: > 1 } names
        && names.Any(name => name.Value is "host" or "hostaddr" or "dbname");

    public static IEnumerable<(string Name, string Value)> FromList(string store)
    {
        var pairs = PairList().Match(store).Groups;
        return pairs["name"]
            .Captures.Zip(pairs["value"].Captures, (name, value) => (name.Value, Escape().Replace(value.Value, "$1")));
    }

    public static IEnumerable<(string Name, string Value)> FromUri(string store)
    {
        var parts = Address().Match(store) is { Success: true } match ? match.Groups : throw Malformed();
        List<(string Name, string Value)> parameters =
        [
            ("user", parts["user"].Value),
            ("password", parts["password"].Value),
            ("dbname", parts["dbname"].Value),
            .. Hosts(parts["host"].Captures, parts["hosts"].Value),
        ];
        foreach (string pair in parts["query"].Value.Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            parameters.Add(pair.Split('=', 2) is [var name, var value] ? (name, value) : throw Malformed());
        }

        return parameters
            .Where(parameter => parameter.Value != "")
            .Select(parameter => (Uri.UnescapeDataString(parameter.Name), Uri.UnescapeDataString(parameter.Value)));
    }

    /// <summary>Npgsql reads a list of hosts with their ports as it is.</summary>
    private static (string, string)[] Hosts(CaptureCollection hosts, string all)
    {
        if (hosts is not [var only])
        {
            return [("host", all)];
        }

        return [("host", only.Value.Trim('[', ']')), ("port", all[only.Length..].TrimStart(':'))];
    }

    [GeneratedRegex(@"^\s*(?:" + Pair + @"(?:\s+|$))+$")]
    private static partial Regex PairList();

    [GeneratedRegex(@"\\(.)")]
    private static partial Regex Escape();

    [GeneratedRegex(
        """
            ^postgres(?:ql)?(?:\+\w+)?://
            (?: (?<user>[^:/?]*) (?: :(?<password>[^/]*) )? @ )?
            (?<hosts> (?: (?<host> \[[^\]]*\] | [^:,/?@\[]* ) (?: :\d+ )? (?: ,(?=[^/?]) | (?=[/?]|$) ) )+? )
            (?: /(?<dbname>[^?@]*) )?
            (?: \?(?<query>.*) )?$
            """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.IgnoreCase
    )]
    private static partial Regex Address();
}
