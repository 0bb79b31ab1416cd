using System.CommandLine;
using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Cli.Commands;

/// <summary>
/// Options that several commands share, and how their values are read. Values are taken as text, so that every number
/// gets the same parsing and the same message.
/// </summary>
internal static class Flags
{
    private const int MostThreads = 4096;

    public static Option<bool> Json { get; } = new("--json") { Description = "Print the result as JSON." };

    public static Option<string> Seed { get; } = Text("--seed", "N", "The random seed (default 1).");

    public static Option<string> Threads { get; } =
        Text("--threads", "N", "How many threads to use (default: all). It never changes the result.");

    public static Option<string> Report { get; } =
        Text("--report", "FILE.html", "Also write one self-contained page, with charts.");

    public static Option<string> Csv { get; } =
        Text("--output", "FILE.csv", "Also write the result as a table for spreadsheets.");

    public static Option<string> Scenarios { get; } =
        Text(
            "--scenarios",
            "FILE.csv",
            "Also write a row for each scenario: its probability, draws, recourse, prices and payoffs."
        );

    public static Option<string[]> Set { get; } =
        new("--set")
        {
            HelpName = "NAME=VALUE",
            Description = "Override a param of the model, or an entry such as cost[gas]. May be repeated.",
        };

    public static Option<string> Encoding { get; } =
        Text(
            "--encoding",
            "NAME",
            "The code page of any input that is not Unicode, such as windows-1251 or shift_jis."
        );

    public static Option<string> Header { get; } =
        Text("--header", "yes|no", "Whether a table's first row names its columns (default: told by its look).");

    public static Option<string> Format { get; } =
        Text("--format", "table|libsvm", "What the data file is (default: told by its content).");

    /// <summary>An option that names a column, and may be repeated.</summary>
    public static Option<string[]> Columns(string name, string description) =>
        new(name) { HelpName = "COLUMN", Description = $"{description} May be repeated." };

    /// <summary>The disk, read in the encoding that was asked for.</summary>
    public static FileSource Files(this ParseResult parsed) =>
        parsed.GetValue(Encoding) is { } name
            ? new RecodedFiles(FileSource.Disk, RecodedFiles.Named(name))
            : FileSource.Disk;

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Argument<string> Argument(string name, string description) => new(name) { Description = description };

    public static double? Number(this ParseResult parsed, Option<string> option) =>
        parsed.GetValue(option) is { } text ? Number(text, option.Name) : null;

    public static double? Positive(this ParseResult parsed, Option<string> option)
    {
        double? value = parsed.Number(option);
        return value is null or (> 0 and < double.PositiveInfinity)
            ? value
            : throw new InputException($"{option.Name} must be a positive number");
    }

    /// <summary>A whole number, which may be written as 1e6.</summary>
    public static long? Whole(this ParseResult parsed, Option<string> option, long least = 1, long most = long.MaxValue)
    {
        if (parsed.GetValue(option) is not { } text)
        {
            return null;
        }

        const NumberStyles Styles =
            NumberStyles.AllowLeadingSign | NumberStyles.AllowExponent | NumberStyles.AllowDecimalPoint;
        if (
            long.TryParse(text, Styles, CultureInfo.InvariantCulture, out long value)
            && value >= least
            && value <= most
        )
        {
            return value;
        }

        string from = least == long.MinValue ? "" : Invariant($" from {least}");
        string to = most == long.MaxValue ? "" : Invariant($" to {most}");
        throw new InputException($"{option.Name} must be a whole number{from}{to}, but it is '{text}'");
    }

    public static long? SeedValue(this ParseResult parsed) => parsed.Whole(Seed, least: long.MinValue);

    public static int? ThreadCount(this ParseResult parsed) => (int?)parsed.Whole(Threads, most: MostThreads);

    public static Dictionary<string, string>? Pairs(this ParseResult parsed, Option<string[]> option)
    {
        if (parsed.GetValue(option) is not { Length: > 0 } items)
        {
            return null;
        }

        var pairs = new Dictionary<string, string>();
        foreach (string item in items)
        {
            if (item.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, var value])
            {
                throw new InputException($"{option.Name} takes NAME=VALUE, but it is given '{item}'");
            }

            pairs[name] = value;
        }

        return pairs;
    }

    public static Dictionary<string, double>? Parameters(this ParseResult parsed) =>
        parsed.Pairs(Set)?.ToDictionary(pair => pair.Key, pair => Number(pair.Value, $"--set {pair.Key}"));

    public static double Number(string text, string what)
    {
        if (text is "inf" or "-inf")
        {
            return text == "inf" ? double.PositiveInfinity : double.NegativeInfinity;
        }

        bool isNumber = double.TryParse(
            text.Replace('−', '-'),
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out double value
        );
        return isNumber && !double.IsNaN(value)
            ? value
            : throw new InputException($"{what} must be a number such as 2.5 or 1e-3, but it is '{text}'");
    }
}
