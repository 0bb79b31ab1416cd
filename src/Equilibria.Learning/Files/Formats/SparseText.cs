using System.Globalization;
using System.Text;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Formats;

/// <summary>
/// ML.NET's own sparse text. A row has some values in full, then the number of the others, and then INDEX:VALUE for
/// those of them that are not zero. A row may also be all in full. The first value is the label.
/// </summary>
internal static class SparseText
{
    private const string Signature = "#@ TextLoader";

    public static bool IsIn(string[] lines)
    {
        int[] firstPairs = [.. lines.Select(Words).Where(HasCount).Select(FirstPair)];

        // With nothing before its count, a row reads as LIBSVM's does.
        bool isSigned = lines[0].StartsWith(Signature, StringComparison.Ordinal);
        return firstPairs.Any(first => isSigned || first > 1);
    }

    /// <summary>The same rows, line for line, with features counted from 0.</summary>
    public static Stream AsLibsvm(string text, string path)
    {
        var rows = new StringBuilder();
        bool mayBeHeader = true;
        foreach (var (index, line) in text.Split('\n').Index())
        {
            string[] words = Words(line);
            bool isHeader = mayBeHeader && words.Skip(1).Any(IsName);
            if (words.Length > 0 && !isHeader)
            {
                AppendRow(rows, words, path, index + 1);
            }

            mayBeHeader &= words.Length == 0;
            rows.Append('\n');
        }

        return new MemoryStream(Encoding.UTF8.GetBytes(rows.ToString()));

        static bool IsName(string word) => NumberText.Vote(word.Split(':')[^1]) < 0;
    }

    private static void AppendRow(StringBuilder rows, string[] words, string path, int line)
    {
        int first = FirstPair(words);
        if (first >= 0 && !HasCount(words))
        {
            throw new InputException(
                path,
                line,
                0,
                "the pairs INDEX:VALUE must follow a count that is above each index"
            );
        }

        int inFull = first < 0 ? words.Length : first - 1;
        List<(int Slot, string Value)> entries = [.. words[..inFull].Index()];
        entries.AddRange(words.Skip(inFull + 1).Select(pair => (inFull + Index(pair), pair.Split(':')[1])));
        rows.Append(entries[0].Slot == 0 ? entries[0].Value : "0");
        foreach (var (slot, value) in entries.Where(entry => entry.Slot > 0))
        {
            rows.Append(Invariant($" {slot - 1}:{value}"));
        }
    }

    private static string[] Words(string line) =>
        line.StartsWith('#') ? [] : line.Split(['\t', ' '], StringSplitOptions.RemoveEmptyEntries);

    private static int FirstPair(string[] words) => Array.FindIndex(words, word => word.Contains(':'));

    private static bool HasCount(string[] words)
    {
        int first = FirstPair(words);
        return first > 0
            && int.TryParse(words[first - 1], CultureInfo.InvariantCulture, out int count)
            && words.Skip(first).All(pair => Index(pair) is >= 0 and var index && index < count);
    }

    /// <summary>A pair's index, or −1 if it is no pair.</summary>
    private static int Index(string pair) =>
        pair.Split(':') is [var index, _] && int.TryParse(index, CultureInfo.InvariantCulture, out int number)
            ? number
            : -1;
}
