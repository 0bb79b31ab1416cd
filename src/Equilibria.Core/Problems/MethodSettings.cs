using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Problems;

/// <summary>
/// The numbers that an option may be: those between two limits, and the lower one too if that is allowed.
/// </summary>
internal readonly record struct Allowed(double Lowest, double Below, bool IncludesLowest)
{
    /// <summary>A limit that lets 1 itself through.</summary>
    public const double JustAboveOne = 1.0000001;

    public static Allowed NotNegative => new(0, double.PositiveInfinity, IncludesLowest: true);

    public static Allowed Above(double lowest) => new(lowest, double.PositiveInfinity, IncludesLowest: false);

    public static Allowed PositiveBelow(double limit) => new(0, limit, IncludesLowest: false);

    public bool Contains(double value) => (value > Lowest || (IncludesLowest && value == Lowest)) && value < Below;

    public override string ToString()
    {
        string start = IncludesLowest ? "from" : "above";
        string end = double.IsFinite(Below) ? Invariant($" and below {Below}") : "";
        return Invariant($"{start} {Lowest}{end}");
    }
}

/// <summary>A method's named parameters: what the user gave, and what was used in the end.</summary>
internal sealed class MethodSettings(SolveOptions options)
{
    /// <summary>Every number that the method asked for, given or not.</summary>
    public Dictionary<string, double> Used { get; } = [];

    /// <summary>A number if it has been needed, and else NaN: asking must not start a pilot.</summary>
    public double Known(string name) => Used.GetValueOrDefault(name, double.NaN);

    public bool Has(string name) => Text(name) is not null;

    public string? Text(string name) => options.MethodOptions?.GetValueOrDefault(name);

    /// <summary>
    /// The number that the user gave, which must be positive unless something else is allowed; or else the fallback.
    /// </summary>
    public double Number(string name, Func<double> fallback, Allowed? allowed = null)
    {
        if (!Used.TryGetValue(name, out double value))
        {
            value = Text(name) is { } text ? Parse(name, text, allowed ?? Allowed.Above(0)) : fallback();
            Used[name] = value;
        }

        return value;
    }

    public double Number(string name, double fallback, Allowed? allowed = null) =>
        Number(name, () => fallback, allowed);

    public string Choice(string name, Func<string> fallback, params string[] choices)
    {
        if (Text(name) is not { } text)
        {
            return fallback();
        }

        if (!choices.Contains(text))
        {
            throw new InputException(
                $"the option {name} must be one of {Spelling.List(choices)}, "
                    + $"but it is '{text}'{Spelling.Suggest(text, choices)}"
            );
        }

        return text;
    }

    /// <summary>One of the choices; the first unless the user gave another.</summary>
    public string Choice(string name, params string[] choices) => Choice(name, () => choices[0], choices);

    private static double Parse(string name, string text, Allowed allowed)
    {
        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return isNumber && allowed.Contains(value)
            ? value
            : throw new InputException($"the option {name} must be a number {allowed}, but it is '{text}'");
    }
}
