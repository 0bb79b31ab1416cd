using System.Globalization;

namespace Equilibria.Data;

/// <summary>Reads numbers as people and spreadsheets write them, under a given decimal mark.</summary>
internal static class NumberText
{
    private static readonly string[] Missing =
    [
        "",
        "?",
        "NA",
        "N/A",
        "#N/A",
        "#NA",
        "<NA>",
        "N.A.",
        "NaN",
        "null",
        "None",
        "nil",
        "missing",
        "-",
        "--",
        "—",
        "–",
        ".",
        "\\N",
    ];

    public static bool IsMissing(ReadOnlySpan<char> text)
    {
        if (text.Length > 7 || (text.Length > 0 && char.IsAsciiDigit(text[0])))
        {
            return false;
        }

        foreach (string spelling in Missing)
        {
            if (text.Equals(spelling, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// A dash and "none" stand for a missing number, but are also real names of classes and categories.
    /// </summary>
    public static bool IsMissingLabel(ReadOnlySpan<char> text) =>
        IsMissing(text) && text is not ("-" or "None" or "none");

    public static bool IsNumber(ReadOnlySpan<char> text) => TryParse(text, '.', out _) || TryParse(text, ',', out _);

    /// <summary>
    /// Takes a sign (also a Unicode minus or accounting brackets), groups of thousands, an exponent, a currency sign, a
    /// per cent sign, and infinity.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<char> text, char decimalMark, out double value)
    {
        if (
            decimalMark == '.'
            && text.Length > 0
            && char.IsAsciiDigit(text[^1])
            && double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
        )
        {
            return true;
        }

        value = 0;
        if (text.Length is 0 or > 100)
        {
            return false;
        }

        bool negative = text is ['(', _, .., ')'],
            percent = text[^1] == '%';
        text = (
            negative ? text[1..^1]
            : percent ? text[..^1]
            : text
        ).Trim("$€£¥ \u00A0\u202F");
        if (text is ['-' or '−' or '–' or '+', ..])
        {
            if (negative)
            {
                return false;
            }

            negative = text[0] != '+';
            text = text[1..].TrimStart("$€£¥");
        }

        if (
            text is "∞"
            || text.Equals("inf", StringComparison.OrdinalIgnoreCase)
            || text.Equals("infinity", StringComparison.OrdinalIgnoreCase)
        )
        {
            value = double.PositiveInfinity;
        }
        else if (!TryParseDigits(text, decimalMark, out value))
        {
            return false;
        }

        value = (negative ? -value : value) / (percent ? 100 : 1);
        return true;
    }

    private static bool TryParseDigits(ReadOnlySpan<char> text, char decimalMark, out double value)
    {
        value = 0;
        Span<char> plain = stackalloc char[text.Length];
        int length = 0,
            run = 0,
            i = 0;
        bool grouped = false;
        for (; i < text.Length && text[i] != decimalMark && text[i] is not ('e' or 'E'); i++)
        {
            if (char.IsAsciiDigit(text[i]))
            {
                (plain[length++], run) = (text[i], run + 1);
            }
            else if (
                text[i] is ',' or '.' or ' ' or '\u00A0' or '\u202F' or '\u2009' or '\'' or '’'
                && (grouped ? run == 3 : run is >= 1 and <= 3 && text[0] != '0')
            )
            {
                (grouped, run) = (true, 0);
            }
            else
            {
                return false;
            }
        }

        if (grouped && run != 3)
        {
            return false;
        }

        for (; i < text.Length; i++)
        {
            if (text[i] is ',' or '.' && text[i] != decimalMark)
            {
                return false;
            }

            plain[length++] =
                text[i] == decimalMark ? '.'
                : text[i] == '−' ? '-'
                : text[i];
        }

        return double.TryParse(
                plain[..length],
                NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent,
                CultureInfo.InvariantCulture,
                out value
            ) && !double.IsNaN(value);
    }
}
