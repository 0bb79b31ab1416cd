using System.Globalization;

namespace Equilibria.Cli.Presentation;

/// <summary>Numbers for people to read.</summary>
internal static class Figures
{
    /// <summary>Outside these sizes a number gets an exponent.</summary>
    private const double SmallestPlain = 1e-4;

    private const double LargestPlain = 1e12;

    private const int FewestDigits = 3;
    private const int MostDigits = 9;

    public static string Show(double? value, int digits = 6) =>
        value switch
        {
            null or double.NaN => "",
            0 => "0",
            double.PositiveInfinity => "inf",
            double.NegativeInfinity => "-inf",
            double number => number.ToString(Pattern(Math.Abs(number), digits), CultureInfo.InvariantCulture),
        };

    /// <summary>The interval with two digits more than tell its ends apart; nothing where it is exact.</summary>
    public static string Interval(Estimate estimate)
    {
        if (estimate is not { Low: { } low, High: { } high })
        {
            return "unknown";
        }

        if (low == high)
        {
            return "";
        }

        int sharedDigits = (int)Math.Ceiling(Math.Log10(Math.Max(Math.Abs(low), Math.Abs(high)) / (high - low)));
        int digits = Math.Clamp(sharedDigits + 2, FewestDigits, MostDigits);
        return $"{Show(low, digits)} .. {Show(high, digits)}";
    }

    public static string Scientific(double? value) =>
        value is 0 ? "0" : value?.ToString("0.0e0", CultureInfo.InvariantCulture) ?? "";

    /// <summary>At most so many of the items, evenly spread from the first to the last.</summary>
    public static List<T> Spread<T>(List<T> items, int most) =>
        items.Count <= most
            ? items
            : [.. Enumerable.Range(0, most).Select(k => items[(int)((long)k * (items.Count - 1) / (most - 1))])];

    public static string Count(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    private static string Pattern(double size, int digits)
    {
        if (size is < SmallestPlain or >= LargestPlain)
        {
            return $"0.{new string('#', digits - 1)}e0";
        }

        int decimals = Math.Max(0, digits - 1 - (int)Math.Floor(Math.Log10(size)));
        return $"0.{new string('#', decimals)}";
    }
}
