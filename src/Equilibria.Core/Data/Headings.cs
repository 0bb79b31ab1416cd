using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Finds columns by the names that users type.</summary>
internal static class Headings
{
    /// <summary>
    /// The column with a name, exactly or else apart from case, spaces and underscores; -1 if there is none.
    /// </summary>
    public static int Find(IReadOnlyList<string> names, string name, string path)
    {
        int exact = FindBy(text => text);
        return exact >= 0 ? exact : FindBy(Fold);

        int FindBy(Func<string, string> key)
        {
            string wanted = key(name);
            int found = -1;
            for (int column = 0; column < names.Count; column++)
            {
                if (key(names[column]) != wanted)
                {
                    continue;
                }

                if (found >= 0)
                {
                    throw new InputException(
                        path,
                        Invariant($"columns {found + 1} and {column + 1} are both named '{name}'")
                    );
                }

                found = column;
            }

            return found;
        }
    }

    public static bool AreIllegible(IReadOnlyList<string> names) =>
        names.Any(name => name.Contains(TextDecoder.Illegible, StringComparison.Ordinal));

    public static string NoSuchColumn(IReadOnlyList<string> names, string name, string path) =>
        AreIllegible(names)
            ? $"{path} has no column '{name}' that can be read: {TextDecoder.Foreign}"
            : $"{path} has no column '{name}' (it has {Spelling.List(names)}){Spelling.Suggest(name, names)}";

    /// <summary>A name in capitals, without spaces and underscores.</summary>
    public static string Fold(string name) =>
        string.Concat(name.Where(c => !char.IsWhiteSpace(c) && c != '_')).ToUpperInvariant();
}
