using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Games;

/// <summary>The words, numbers and quoted strings of a Gambit file. Commas count as spaces.</summary>
internal sealed class NfgScanner(SourceText source)
{
    public const char End = '\0';

    private readonly string text = source.Text;
    private int position;
    private int start;

    /// <summary>The first character of what comes next, or <see cref="End"/>.</summary>
    public char Peek()
    {
        while (position < text.Length && IsBlank(text[position]))
        {
            position++;
        }

        start = position;
        return position < text.Length ? text[position] : End;
    }

    public void Expect(char symbol)
    {
        if (Peek() != symbol)
        {
            throw Error($"expected '{symbol}'");
        }

        position++;
    }

    public ReadOnlySpan<char> Word()
    {
        Peek();
        while (position < text.Length && !IsBlank(text[position]) && text[position] is not ('{' or '}' or '"'))
        {
            position++;
        }

        return text.AsSpan(start, position - start);
    }

    public string Quoted()
    {
        Expect('"');
        while (position < text.Length && text[position] != '"')
        {
            position += text[position] == '\\' ? 2 : 1;
        }

        if (position >= text.Length)
        {
            throw Error("this quote is never closed");
        }

        string inside = text[(start + 1)..position];
        position++;
        return inside.Replace("\\\"", "\"", StringComparison.Ordinal);
    }

    /// <summary>Quoted strings between braces.</summary>
    public string[] Strings()
    {
        var strings = new List<string>();
        Expect('{');
        while (Peek() != '}')
        {
            strings.Add(Quoted());
        }

        Expect('}');
        return [.. strings];
    }

    /// <summary>A decimal or a fraction.</summary>
    public double Number()
    {
        var word = Word();
        int slash = word.IndexOf('/');
        double below = 1;
        bool isRead =
            NumberText.TryParse(slash < 0 ? word : word[..slash], '.', out double above)
            && (slash < 0 || NumberText.TryParse(word[(slash + 1)..], '.', out below));
        if (isRead && double.IsFinite(above / below))
        {
            return above / below;
        }

        string found = word.IsEmpty ? "" : $", but found {Spelling.Quote(word)}";
        throw Error($"expected a finite number or a fraction{found}");
    }

    /// <summary>An error at what was last looked at.</summary>
    public InputException Error(string cause) => source.Error(Math.Min(start, text.AsSpan().TrimEnd().Length), cause);

    private static bool IsBlank(char c) => char.IsWhiteSpace(c) || c == ',';
}
