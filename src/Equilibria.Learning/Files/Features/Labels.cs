using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>
/// Class labels as the user wrote them. "+1", "1" and "1.0" are one class, and so are "Yes" and "yes".
/// Codes keep their spellings apart.
/// </summary>
internal sealed class Labels
{
    public const int MostClasses = 1000;

    /// <summary>How many labels or columns a message lists.</summary>
    public const int MostListed = 8;

    /// <summary>A double tells apart all whole numbers of up to so many digits.</summary>
    private const int ExactDigits = 15;

    private readonly bool areCodes;
    private readonly Dictionary<string, int> byKey = [];
    private readonly Dictionary<string, int> byText = [];

    public Labels(IEnumerable<string> known, bool areCodes)
    {
        this.areCodes = areCodes;
        foreach (string name in known)
        {
            Intern(name);
        }
    }

    /// <summary>Each class, in its first spelling.</summary>
    public List<string> Names { get; } = [];

    /// <summary>Two spellings of one fraction, such as 1.1 and 1.10, which may be two codes. Null if none.</summary>
    public (string First, string Second)? MergedFractions { get; private set; }

    /// <summary>
    /// The distinct labels in order, numbers by value and text by letters, so that the last is a binary classifier's
    /// positive class.
    /// </summary>
    public static Labels Sorted(string[] labels, bool areCodes, string path)
    {
        var found = new Labels([], areCodes);
        foreach (string label in labels)
        {
            if (found.Intern(label) >= MostClasses)
            {
                throw new InputException(
                    path,
                    Invariant($"the labels have more than the limit of {MostClasses:N0} classes, ")
                        + "as a measurement or an id would; give --regression, or choose the label with --label"
                );
            }
        }

        if (found.Names.Count < 2)
        {
            throw new InputException(
                path,
                $"every label is '{found.Names[0]}'; a classifier needs examples of at least two classes"
            );
        }

        found.Names.Sort(Compare);
        return new Labels(found.Names, areCodes);
    }

    public static double? Number(string text) =>
        NumberText.TryParse(text, '.', out double value) || NumberText.TryParse(text, ',', out value)
            ? value + 0.0
            : null;

    /// <summary>A label's class, which is added if it is new.</summary>
    public int Intern(string text)
    {
        if (byText.TryGetValue(text, out int index))
        {
            return index;
        }

        string key = Key(text);
        if (byKey.TryAdd(key, Names.Count))
        {
            Names.Add(text);
        }
        else if (Number(text) is { } value && !double.IsInteger(value))
        {
            MergedFractions ??= (Names[byKey[key]], text);
        }

        byText[text] = byKey[key];
        return byKey[key];
    }

    private static int Compare(string a, string b)
    {
        int byValue = (Number(a) ?? double.MaxValue).CompareTo(Number(b) ?? double.MaxValue);
        return byValue != 0 ? byValue : StringComparer.OrdinalIgnoreCase.Compare(a, b);
    }

    private string Key(string text)
    {
        bool isLongId = text.Length > ExactDigits && text.Count(char.IsAsciiDigit) > ExactDigits && !text.Contains('.');
        return areCodes || isLongId || Number(text) is not { } value
            ? text.ToUpperInvariant()
            : value.ToString(CultureInfo.InvariantCulture);
    }
}
