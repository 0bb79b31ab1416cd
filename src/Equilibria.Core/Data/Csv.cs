using System.Buffers;
using System.Globalization;

namespace Equilibria.Data;

/// <summary>Cells of CSV output.</summary>
internal static class Csv
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\n\r\t");

    /// <summary>
    /// Text that a spreadsheet would run as a formula gets a leading apostrophe. A plain number, such as the label -1,
    /// stays as it is.
    /// </summary>
    public static string Text(string text)
    {
        bool startsLikeFormula = text.AsSpan().TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r', _, ..];
        if (startsLikeFormula && !double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out _))
        {
            text = "'" + text;
        }

        return text.AsSpan().ContainsAny(NeedQuotes)
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    }

    /// <summary>Empty unless the number is finite. Adding zero turns −0 into 0.</summary>
    public static string Number(double? value) =>
        value is { } number && double.IsFinite(number) ? (number + 0.0).ToString(CultureInfo.InvariantCulture) : "";
}
