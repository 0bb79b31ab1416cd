using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Running;

/// <summary>A method's named parameters: what the user gave, and what was used in the end.</summary>
internal sealed class MethodSettings(SolveOptions options)
{
    /// <summary>Every number that the method asked for, given or not.</summary>
    public Dictionary<string, double> Used { get; } = [];

    /// <summary>A number if it has been needed, and else NaN: asking must not start a pilot.</summary>
    public double Known(string name) => Used.GetValueOrDefault(name, double.NaN);

    public bool Has(string name) => options.MethodOptions?.ContainsKey(name) == true;

    public string? Text(string name) => options.MethodOptions?.GetValueOrDefault(name);

    /// <summary>A number strictly between two limits, or at the lower one if that is allowed.</summary>
    public double Number(
        string name,
        Func<double> fallback,
        double above = 0,
        double below = double.PositiveInfinity,
        bool orLowest = false
    )
    {
        if (Used.TryGetValue(name, out double value))
        {
            return value;
        }

        if (Text(name) is not { } text)
        {
            return Used[name] = fallback();
        }

        if (
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && (value > above || (orLowest && value == above))
            && value < below
        )
        {
            return Used[name] = value;
        }

        throw new InputException(
            Invariant(
                $"the option {name} must be a number {(orLowest ? "from" : "above")} {above}{(double.IsFinite(below) ? Invariant($" and below {below}") : "")}, but it is '{text}'"
            )
        );
    }

    public double Number(
        string name,
        double fallback,
        double above = 0,
        double below = double.PositiveInfinity,
        bool orLowest = false
    ) => Number(name, () => fallback, above, below, orLowest);

    public string Choice(string name, Func<string> fallback, params string[] choices) =>
        Text(name) is not { } text ? fallback()
        : choices.Contains(text) ? text
        : throw new InputException(
            $"the option {name} must be one of {Spelling.List(choices)}, but it is '{text}'{Spelling.Suggest(text, choices)}"
        );

    public string Choice(string name, params string[] choices) => Choice(name, () => choices[0], choices);
}
