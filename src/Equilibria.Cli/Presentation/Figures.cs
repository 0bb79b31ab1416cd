using System.Globalization;

namespace Equilibria.Cli.Presentation;

/// <summary>Numbers for people to read.</summary>
internal static class Figures
{
    public static string Show(double? value, int digits = 6)
    {
        if (value is not { } number || double.IsNaN(number))
        {
            return "";
        }

        double size = Math.Abs(number);
        if (size == 0 || double.IsInfinity(size))
        {
            return size == 0 ? "0"
                : number > 0 ? "inf"
                : "-inf";
        }

        if (size is < 1e-4 or >= 1e12)
        {
            return number.ToString("0." + new string('#', digits - 1) + "e0", CultureInfo.InvariantCulture);
        }

        return number.ToString(
            "0." + new string('#', Math.Max(0, digits - 1 - (int)Math.Floor(Math.Log10(size)))),
            CultureInfo.InvariantCulture
        );
    }

    /// <summary>The interval with enough digits to tell its ends apart; nothing where it is exact.</summary>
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

        int digits = Math.Clamp(
            (int)Math.Ceiling(Math.Log10(Math.Max(Math.Abs(low), Math.Abs(high)) / (high - low))) + 2,
            3,
            9
        );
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
}
