using System.Globalization;
using System.Text;
using Equilibria.Data;

namespace Equilibria.Learning.Files.Formats;

/// <summary>Tells LIBSVM text from a table by its first lines.</summary>
internal static class LibsvmSniffer
{
    private const int HeadBytes = 1 << 16;
    private const int HeadLines = 50;

    private const int HoursInDay = 24;

    /// <summary>The file as UTF-8, or null if it is not LIBSVM text.</summary>
    public static Stream? Open(FileSource files, string path, bool isDeclared)
    {
        byte[] head = Head(files, path);
        if (Table.IsWorkbook(head))
        {
            return null;
        }

        bool isWide = TextDecoder.IsWide(head);
        string text = isWide
            ? TextDecoder.Decode(head, path)
            : Encoding.UTF8.GetString(head).TrimStart('\uFEFF').ReplaceLineEndings("\n");
        string[] lines = [.. text.Split('\n').Take(HeadLines)];
        bool hasTimes = !isDeclared && IsTableOfTimes(lines);
        if (!hasTimes && SparseText.IsIn(lines))
        {
            return SparseText.AsLibsvm(TextDecoder.Decode(files.Read(path, Limits.TableBytes), path), path);
        }

        if (hasTimes || (!isDeclared && lines.Sum(Vote) <= 0))
        {
            return null;
        }

        return isWide
            ? new MemoryStream(Encoding.UTF8.GetBytes(TextDecoder.Decode(files.Read(path, Limits.TableBytes), path)))
            : files.Open(path);
    }

    private static byte[] Head(FileSource files, string path)
    {
        using var stream = files.Open(path);
        var head = new byte[HeadBytes];
        return head[..stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
    }

    /// <summary>
    /// 1 for a line with INDEX:VALUE as its second word, or its only one; 0 for a comment or a lone label; and else −1.
    /// </summary>
    private static int Vote(string line) =>
        line.Split('#')[0].Split([' ', '\t', '\u00A0'], 4, StringSplitOptions.RemoveEmptyEntries) switch
        {
            [] or [['/', '/', ..], ..] => 0,
            [var only] when IsPair(only) => 1,
            [var only] => only.AsSpan().ContainsAny(",;|") ? -1 : 0,
            [_, var second] when IsPair(second) => 1,
            [_, var second, var third, ..] when IsPair(second) && third.Contains(':', StringComparison.Ordinal) => 1,
            _ => -1,
        };

    /// <summary>
    /// Rows of one width, in which each word with a colon is a time of day. Rows that all start at feature 0 or 1 are
    /// dense LIBSVM rows, whatever their values.
    /// </summary>
    private static bool IsTableOfTimes(string[] lines)
    {
        string[][] rows =
        [
            .. lines
                .Where(line => line.Contains(':') && !line.StartsWith('#'))
                .Select(line => line.Split(line.Contains('\t') ? '\t' : ' ', StringSplitOptions.TrimEntries)),
        ];
        return rows.Length > 0
            && rows.All(row => row.Length == rows[0].Length && row.Where(HasColon).All(IsTime))
            && !rows.All(row => row.First(HasColon) is ['0' or '1', ':', ..]);

        static bool HasColon(string word) => word.Contains(':');
    }

    private static bool IsTime(string word) =>
        word.Split(' ').First(part => part.Contains(':')).Split(':')
            is [{ Length: 1 or 2 } hour, [>= '0' and <= '5', >= '0' and <= '9'], ..]
        && int.TryParse(hour, CultureInfo.InvariantCulture, out int hours)
        && hours <= HoursInDay;

    private static bool IsPair(string word)
    {
        if (word.Split(':') is not [{ Length: > 0 } index, var value])
        {
            return false;
        }

        bool isRowOfCells = value.Contains(';', StringComparison.Ordinal) || value.AsSpan().Count(',') > 1;
        return !isRowOfCells && (index == "qid" || index.All(char.IsAsciiDigit));
    }
}
