using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Helps a message to name what the user probably meant.</summary>
internal static class Spelling
{
    /// <summary>Limits that keep a message quick to make, whatever the input.</summary>
    private const int MostCandidates = 10_000;

    private const int LongestName = 100;

    private const int LongestQuote = 60;

    /// <summary>"; did you mean 'x'?" for the nearest candidate, or nothing if none is near.</summary>
    public static string Suggest(string name, IEnumerable<string> candidates)
    {
        if (name.Length > LongestName)
        {
            return "";
        }

        // One slip for every three letters, but at least one and at most three.
        int tooFar = 1 + Math.Clamp(name.Length / 3, 1, 3);
        string? best = null;
        foreach (string candidate in candidates.Take(MostCandidates))
        {
            if (Math.Abs(candidate.Length - name.Length) >= tooFar)
            {
                continue;
            }

            int distance = Distance(name.ToUpperInvariant(), candidate.ToUpperInvariant());
            if (distance < tooFar && distance < name.Length)
            {
                best = candidate;
                tooFar = distance;
            }
        }

        return best is null ? "" : $"; did you mean '{best}'?";
    }

    /// <summary>The first few names, with a count of the rest.</summary>
    public static string List(IReadOnlyCollection<string> names, int most = 20) =>
        string.Join(", ", names.Take(most)) + (names.Count > most ? Invariant($" and {names.Count - most} more") : "");

    /// <summary>"(it has a, b); did you mean 'a'?", to end a message that a name is not known.</summary>
    public static string Choices(string introduction, string name, IReadOnlyCollection<string> known) =>
        $"({introduction} {(known.Count == 0 ? "none" : List(known))}){Suggest(name, known)}";

    /// <summary>A user's text in quotes, cut short if it is long.</summary>
    public static string Quote(ReadOnlySpan<char> text)
    {
        string shown = text.Length > LongestQuote ? $"{text[..LongestQuote]}…" : text.ToString();
        return $"'{shown.ReplaceLineEndings(" ")}'";
    }

    /// <summary>The edit distance in which a swap of neighbours counts once.</summary>
    private static int Distance(string a, string b)
    {
        var cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] = i == 0 || j == 0 ? i + j : Cheapest(i, j);
            }
        }

        return cost[a.Length, b.Length];

        int Cheapest(int i, int j)
        {
            int byGap = Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1;
            int byChange = cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
            bool isSwap = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            int bySwap = isSwap ? cost[i - 2, j - 2] + 1 : int.MaxValue;
            return Math.Min(Math.Min(byGap, byChange), bySwap);
        }
    }
}
