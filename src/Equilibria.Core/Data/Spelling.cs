using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Helps a message to name what the user probably meant.</summary>
internal static class Spelling
{
    /// <summary>"; did you mean 'x'?" for the nearest candidate, or nothing if none is near.</summary>
    public static string Suggest(string name, IEnumerable<string> candidates)
    {
        string? best = null;
        int least = Math.Min(4, Math.Max(2, name.Length / 3 + 1));
        foreach (string candidate in candidates.Take(10_000))
        {
            if (Math.Abs(candidate.Length - name.Length) >= least || name.Length > 100)
            {
                continue;
            }

            int distance = Distance(name.ToUpperInvariant(), candidate.ToUpperInvariant());
            if (distance < least && distance < name.Length)
            {
                (best, least) = (candidate, distance);
            }
        }

        return best is null ? "" : $"; did you mean '{best}'?";
    }

    /// <summary>The first few names, with a count of the rest.</summary>
    public static string List(IReadOnlyCollection<string> names, int most = 20) =>
        string.Join(", ", names.Take(most)) + (names.Count > most ? Invariant($" and {names.Count - most} more") : "");

    /// <summary>A user's text in quotes, cut short if it is long.</summary>
    public static string Quote(ReadOnlySpan<char> text) =>
        $"'{(text.Length > 60 ? $"{text[..60]}…" : text.ToString()).ReplaceLineEndings(" ")}'";

    /// <summary>The edit distance in which a swap of neighbours counts once.</summary>
    private static int Distance(string a, string b)
    {
        var cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] =
                    i == 0 || j == 0
                        ? i + j
                        : Math.Min(
                            Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1,
                            cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)
                        );
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
