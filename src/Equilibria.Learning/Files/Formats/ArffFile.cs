using System.Globalization;
using System.Text;
using Equilibria.Data;

namespace Equilibria.Learning.Files.Formats;

/// <summary>Weka's ARFF, with dense or sparse rows, as a table under its attributes' names.</summary>
internal sealed class ArffFile
{
    private const int HeadBytes = 1 << 16;

    /// <summary>What each attribute is where a sparse row leaves it out.</summary>
    private readonly List<string> zeros = [];

    private readonly Sheet sheet = new("");
    private readonly string path;
    private int line;

    public ArffFile(string text, string path)
    {
        this.path = path;
        bool inData = false;
        foreach (string content in text.Split('\n', StringSplitOptions.TrimEntries))
        {
            line++;
            if (content is "" or ['%', ..])
            {
                continue;
            }

            if (inData)
            {
                ReadRow(content);
            }
            else if (After("@attribute", content) is { } declaration)
            {
                ReadAttribute(declaration);
            }
            else if (After("@data", content) is not null)
            {
                inData = true;
                sheet.EndRow(line);
            }
        }

        Table = sheet.Rows > 1 ? Table.Exactly(sheet, path) : throw new InputException(path, "no rows follow @data");
    }

    public Table Table { get; }

    /// <summary>The columns that list their values, which are categories even if they are numbers.</summary>
    public HashSet<int> Nominal { get; } = [];

    public static bool IsIn(byte[] bytes)
    {
        string head = Encoding.UTF8.GetString(bytes.AsSpan(0, Math.Min(bytes.Length, HeadBytes)));

        // Wide encodings put zeros beside each letter.
        string? first = head.Replace("\0", "", StringComparison.Ordinal)
            .TrimStart('\uFEFF', '\uFFFD')
            .Split(['\r', '\n'], StringSplitOptions.TrimEntries)
            .FirstOrDefault(content => content is not ("" or ['%', ..]));
        return first is not null && After("@relation", first) is not null;
    }

    private static string? After(string keyword, string content) =>
        content.StartsWith(keyword, StringComparison.OrdinalIgnoreCase) ? content[keyword.Length..].Trim() : null;

    private static string Unquote(string cell) =>
        cell is ['\'' or '"', .. var inside, var close] && close == cell[0]
            ? inside.Replace($"\\{close}", $"{close}", StringComparison.Ordinal)
            : cell;

    /// <summary>Where the first of some marks stands outside quotes; the text's length if none does.</summary>
    private static int Find(string text, string marks, int from = 0)
    {
        char? quote = null;
        for (int at = from; at < text.Length; at++)
        {
            char letter = text[at];
            if (quote is not null)
            {
                at += letter == '\\' ? 1 : 0;
                quote = letter == quote ? null : quote;
            }
            else if (marks.Contains(letter))
            {
                return at;
            }
            else if (letter is '\'' or '"')
            {
                quote = letter;
            }
        }

        return text.Length;
    }

    private static List<string> Split(string text)
    {
        string separator = Find(text, ",") < text.Length ? "," : "\t";
        List<string> cells = [];
        for (int start = 0; start <= text.Length; )
        {
            int end = Find(text, separator, start);
            cells.Add(text[start..end].Trim());
            start = end + 1;
        }

        return cells;
    }

    private void ReadAttribute(string declaration)
    {
        int end = Find(declaration, " \t{");
        sheet.Add(Unquote(declaration[..end]));
        if (declaration[end..].Trim() is ['{', .. var values])
        {
            Nominal.Add(zeros.Count);
            zeros.Add(Split(values[..Find(values, "}")])[0]);
        }
        else
        {
            zeros.Add("0");
        }
    }

    private void ReadRow(string content)
    {
        content = content[..Find(content, "%")].TrimEnd();
        var cells = content is ['{', .. var pairs, '}'] ? Expand(pairs) : Split(content);
        if (cells.Skip(zeros.Count).Any(cell => cell != "") || cells.Count < zeros.Count)
        {
            throw Error($"this row has {cells.Count} values, and there are {zeros.Count} attributes");
        }

        foreach (string cell in cells.Take(zeros.Count))
        {
            sheet.Add(Unquote(cell));
        }

        sheet.EndRow(line);
    }

    private List<string> Expand(string pairs)
    {
        List<string> cells = [.. zeros];
        foreach (string pair in Split(pairs).Where(pair => pair != ""))
        {
            int end = Find(pair, " \t");
            if (!int.TryParse(pair.AsSpan(0, end), NumberStyles.None, null, out int index) || index >= cells.Count)
            {
                throw Error($"{Spelling.Quote(pair)} does not start with the number of an attribute");
            }

            cells[index] = pair[end..].Trim();
        }

        return cells;
    }

    private InputException Error(FormattableString cause) => new(path, line, 0, FormattableString.Invariant(cause));
}
