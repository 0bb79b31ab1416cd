using Equilibria.Data;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Estimation;

/// <summary>A parameter to estimate, with where it starts and its bounds.</summary>
internal sealed record Unknown(string Key, double Start, double Lower, double Upper)
{
    /// <summary>The normal equations are dense.</summary>
    public const int Most = 200;

    /// <summary>
    /// From names such as "cost", "cost[gas]" or "cost=0:100". An indexed name stands for all its entries, and a later
    /// name overrides an earlier one.
    /// </summary>
    /// <exception cref="InputException">A name is no parameter's, or its bounds are wrong.</exception>
    public static Unknown[] Parse(IEnumerable<string> names, ModelSource source)
    {
        var unknowns = new OrderedDictionary<string, Unknown>();
        foreach (string text in names)
        {
            string[] parts = text.Split('=', 2, StringSplitOptions.TrimEntries);
            var (lower, upper) = parts is [_, var range]
                ? Bounds(range, text)
                : (double.NegativeInfinity, double.PositiveInfinity);
            foreach (string key in source.KeysOf(parts[0], "estimate"))
            {
                double start = Math.Clamp(source.ValueOf(key), lower, upper);
                unknowns[key] = double.IsFinite(start)
                    ? new(key, start, lower, upper)
                    : throw new InputException(
                        $"'{key}' is infinite, which is no start for an estimate; set it, or give it bounds"
                    );
            }
        }

        return unknowns.Count is > 0 and <= Most
            ? [.. unknowns.Values]
            : throw new InputException(
                Invariant($"a fit estimates 1 to {Most} params, and {unknowns.Count} are named")
            );
    }

    /// <summary>What a change in its value is small beside.</summary>
    public double SizeAt(double value) =>
        Math.Max(Math.Abs(value), Math.Abs(Start)) is > 0 and var size ? size : Math.Min(1, Upper - Lower);

    private static (double Lower, double Upper) Bounds(string range, string text)
    {
        return
            range.Split(':', StringSplitOptions.TrimEntries) is [var low, var high]
            && End(low, double.NegativeInfinity) is var lower
            && End(high, double.PositiveInfinity) is var upper
            && lower < upper
            ? (lower, upper)
            : throw new InputException(
                $"the bounds of an estimate are written NAME=LOW:HIGH, with LOW below HIGH and either left out for none, but this is {Spelling.Quote(text)}"
            );

        static double End(string end, double open)
        {
            bool isNumber =
                NumberText.TryParse(end, '.', out double value) && !end.Contains(',', StringComparison.Ordinal);
            double otherwise = end == "" ? open : double.NaN;
            return isNumber ? value : otherwise;
        }
    }
}
