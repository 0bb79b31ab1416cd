using System.Globalization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// Class labels as the user wrote them. "+1", "1" and "1.0" are one class, and so are "Yes" and "yes".
/// </summary>
internal sealed class Labels
{
    public const int MostClasses = 1000;

    /// <summary>How many labels or columns a message lists.</summary>
    public const int MostListed = 8;

    private readonly Dictionary<string, int> byKey = [];
    private readonly Dictionary<string, int> byText = [];

    public Labels(IEnumerable<string>? known = null)
    {
        foreach (string name in known ?? [])
        {
            Intern(name);
        }
    }

    /// <summary>Each class, in its first spelling.</summary>
    public List<string> Names { get; } = [];

    /// <summary>
    /// The distinct labels in order, numbers by value and text by letters, so that the last is a binary classifier's
    /// positive class.
    /// </summary>
    public static Labels Sorted(string[] labels, string path)
    {
        var found = new Labels();
        foreach (string label in labels)
        {
            if (found.Intern(label) >= MostClasses)
            {
                throw new InputException(
                    path,
                    Invariant($"the labels have more than the limit of {MostClasses:N0} classes, ")
                        + "as a measurement or an id would; choose the label with --label"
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
        return new Labels(found.Names);
    }

    /// <summary>A label's class, which is added if it is new.</summary>
    public int Intern(string text)
    {
        if (byText.TryGetValue(text, out int index))
        {
            return index;
        }

        string key = Number(text)?.ToString(CultureInfo.InvariantCulture) ?? text.ToUpperInvariant();
        if (byKey.TryAdd(key, Names.Count))
        {
            Names.Add(text);
        }

        byText[text] = byKey[key];
        return byKey[key];
    }

    private static int Compare(string a, string b)
    {
        int byValue = (Number(a) ?? double.MaxValue).CompareTo(Number(b) ?? double.MaxValue);
        return byValue != 0 ? byValue : StringComparer.OrdinalIgnoreCase.Compare(a, b);
    }

    private static double? Number(string text) =>
        NumberText.TryParse(text, '.', out double value) || NumberText.TryParse(text, ',', out value)
            ? value + 0.0
            : null;
}
