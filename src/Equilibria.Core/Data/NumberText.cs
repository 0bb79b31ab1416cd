using System.Globalization;

namespace Equilibria.Data;

/// <summary>Reads numbers as people and spreadsheets write them, under a given decimal mark.</summary>
internal static class NumberText
{
    private const int LongestNumber = 100;
    private const int LongestMissing = 7;
    private const int DigitsInGroup = 3;
    private const string Currencies = "$€£¥";
    private const string CurrenciesAndSpaces = Currencies + " \u00A0\u202F";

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
        if (text.Length > LongestMissing || text is [>= '0' and <= '9', ..])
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
    /// A cell's vote on whether its column is numeric: 1 for a number, −1 for a word, and 0 if it is missing.
    /// </summary>
    public static int Vote(ReadOnlySpan<char> text)
    {
        if (IsMissing(text))
        {
            return 0;
        }

        return IsNumber(text) ? 1 : -1;
    }

    /// <summary>
    /// Whether cells are whole numbers that rise, as years or positions do when they serve as labels.
    /// </summary>
    public static bool AreCounted(string[] cells)
    {
        long? previous = null;
        foreach (string cell in cells)
        {
            if (!long.TryParse(cell, CultureInfo.InvariantCulture, out long number) || number <= previous)
            {
                return false;
            }

            previous = number;
        }

        return cells.Length > 1;
    }

    /// <summary>
    /// Takes a sign (also a Unicode minus, a trailing minus or accounting brackets), groups of thousands, an exponent,
    /// a currency sign, a per cent sign, and infinity.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<char> text, char decimalMark, out double value)
    {
        bool mayBePlain = decimalMark == '.' && text is [.., >= '0' and <= '9'];
        if (mayBePlain && double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value))
        {
            return true;
        }

        value = 0;
        if (text.Length is 0 or > LongestNumber)
        {
            return false;
        }

        bool isNegative = text is ['(', _, .., ')'];
        bool isPercent = text[^1] == '%';
        if (isNegative)
        {
            text = text[1..^1];
        }
        else if (isPercent || text is [_, .., '-' or '−'])
        {
            isNegative = !isPercent;
            text = text[..^1];
        }

        text = text.Trim(CurrenciesAndSpaces);
        if (text is ['-' or '−' or '–' or '+', ..])
        {
            if (isNegative)
            {
                return false;
            }

            isNegative = text[0] != '+';
            text = text[1..].TrimStart(Currencies);
        }

        if (IsInfinity(text))
        {
            value = double.PositiveInfinity;
        }
        else if (!TryParseDigits(text, decimalMark, out value))
        {
            return false;
        }

        value = (isNegative ? -value : value) / (isPercent ? 100 : 1);
        return true;
    }

    private static bool IsInfinity(ReadOnlySpan<char> text) =>
        text is "∞"
        || text.Equals("inf", StringComparison.OrdinalIgnoreCase)
        || text.Equals("infinity", StringComparison.OrdinalIgnoreCase);

    private static bool TryParseDigits(ReadOnlySpan<char> text, char decimalMark, out double value)
    {
        value = 0;
        int wholeEnd = text.IndexOfAny(decimalMark, 'e', 'E');
        var whole = wholeEnd < 0 ? text : text[..wholeEnd];
        Span<char> plain = stackalloc char[text.Length];
        if (!TryUngroup(whole, plain, out int length))
        {
            return false;
        }

        foreach (char c in text[whole.Length..])
        {
            if (c is ',' or '.' && c != decimalMark)
            {
                return false;
            }

            plain[length++] = c switch
            {
                ',' => '.',
                '−' => '-',
                _ => c,
            };
        }

        const NumberStyles Unsigned = NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
        return double.TryParse(plain[..length], Unsigned, CultureInfo.InvariantCulture, out value)
            && !double.IsNaN(value);
    }

    /// <summary>
    /// Copies the digits of a number's whole part. False unless any marks among them make groups of three.
    /// </summary>
    private static bool TryUngroup(ReadOnlySpan<char> whole, Span<char> digits, out int length)
    {
        length = 0;
        int inGroup = 0;
        bool isGrouped = false;
        foreach (char c in whole)
        {
            if (char.IsAsciiDigit(c))
            {
                digits[length++] = c;
                inGroup++;
                continue;
            }

            bool isGroupMark = c is ',' or '.' or ' ' or '\u00A0' or '\u202F' or '\u2009' or '\'' or '’';
            bool groupIsComplete = isGrouped
                ? inGroup == DigitsInGroup
                : inGroup is >= 1 and <= DigitsInGroup && whole[0] != '0';
            if (!isGroupMark || !groupIsComplete)
            {
                return false;
            }

            isGrouped = true;
            inGroup = 0;
        }

        return !isGrouped || inGroup == DigitsInGroup;
    }
}
