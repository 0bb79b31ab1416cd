using System.Globalization;
using Equilibria.Data;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Logging;
using static System.FormattableString;

namespace Equilibria.Worker;

/// <summary>
/// Reads the worker's options from a configuration, and finds the slips that binding would pass over.
/// </summary>
internal static partial class Settings
{
    private const string Section = WorkerOptions.Section;

    private static readonly Dictionary<string, Type> Known = typeof(WorkerOptions)
        .GetProperties()
        .ToDictionary(
            property => property.Name,
            property => Nullable.GetUnderlyingType(property.PropertyType) ?? property.PropertyType,
            StringComparer.OrdinalIgnoreCase
        );

    /// <summary>What a worker in this folder would see, for commands that go straight to its store.</summary>
    public static IConfiguration Here()
    {
        const string FileName = "appsettings.json";
        try
        {
            return new ConfigurationBuilder()
                .SetBasePath(Directory.GetCurrentDirectory())
                .AddJsonFile(FileName, optional: true)
                .AddEnvironmentVariables()
                .Build();
        }
        catch (InvalidDataException error)
        {
            throw new InputException(FileName, $"the settings are not valid JSON: {error.GetBaseException().Message}");
        }
    }

    public static WorkerOptions Read(IConfiguration configuration, string? store = null, int? slots = null)
    {
        var options = new WorkerOptions();
        try
        {
            configuration.GetSection(Section).Bind(options);
        }
        catch (InvalidOperationException error)
        {
            throw new InputException($"a setting is not valid: {error.Message}");
        }

        options.Store = store ?? options.Store;
        options.Slots = slots ?? options.Slots;
        return options.Checked();
    }

    public static void Bind(WorkerOptions options, IConfiguration configuration, ILogger logger)
    {
        configuration.GetSection(Section).Bind(options);
        foreach (string slip in Slips(configuration))
        {
            LogSlip(logger, slip);
        }
    }

    /// <summary>No message quotes a value, but for a length of time.</summary>
    public static IEnumerable<string> Slips(IConfiguration configuration) =>
        configuration
            .AsEnumerable()
            .Where(entry => entry.Value is not null)
            .Select(entry => Slip(entry.Key, entry.Value!))
            .OfType<string>()
            .Order(StringComparer.Ordinal);

    private static string? Slip(string key, string value)
    {
        if (!key.StartsWith($"{Section}:", StringComparison.OrdinalIgnoreCase))
        {
            return MistypedSection(key);
        }

        string name = key[(Section.Length + 1)..];
        if (!Known.TryGetValue(name, out var type))
        {
            return $"there is no setting {Section}__{name}, so it is ignored{Spelling.Suggest(name, Known.Keys)}";
        }

        return type == typeof(TimeSpan) ? MistakenDays(name, value) : null;
    }

    /// <summary>A real setting behind one underscore, or behind a misspelt section.</summary>
    private static string? MistypedSection(string key)
    {
        if (key.Split([':', '_', '.'], 2) is not [var section, var rest] || Spelling.Suggest(section, [Section]) == "")
        {
            return null;
        }

        string name = rest.Replace("_", "", StringComparison.Ordinal);
        return Known.Keys.FirstOrDefault(known => known.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } meant
            ? $"{key.Replace(":", "__", StringComparison.Ordinal)} is ignored; did you mean {Section}__{meant}?"
            : null;
    }

    /// <summary>
    /// .NET reads 30 as thirty days, and 48:00:00 as forty-eight. Only a retention is likely to mean that.
    /// </summary>
    private static string? MistakenDays(string name, string value)
    {
        bool isDays = TimeSpan.TryParse(value, CultureInfo.InvariantCulture, out var time) && time.Days > 0;
        bool isRetention = name.Equals(nameof(WorkerOptions.Retention), StringComparison.OrdinalIgnoreCase);
        bool saysSo = value.Contains('.', StringComparison.Ordinal) || (isRetention && int.TryParse(value, out _));
        return isDays && !saysSo
            ? Invariant($"{Section}__{name}={value} is read as {time.Days} days; a time is written as [days.]hh:mm:ss")
            : null;
    }

    [LoggerMessage(LogLevel.Warning, "In the settings, {Slip}")]
    private static partial void LogSlip(ILogger logger, string slip);
}
