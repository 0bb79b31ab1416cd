using System.Globalization;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

internal enum TokenKind
{
    Name,
    Number,
    Text,
    Symbol,
    EndOfLine,
    EndOfFile,
}

internal readonly record struct Token(TokenKind Kind, string Text, int Start, int End, double Number = 0)
{
    public bool Is(string text) => Kind is TokenKind.Name or TokenKind.Symbol && Text == text;
}

/// <summary>
/// Cuts a model into tokens. A line end counts only outside brackets, and not after an operator or a comma.
/// </summary>
internal sealed class Lexer(SourceText source, int position = 0)
{
    /// <summary>A symbol comes before any that it starts with.</summary>
    private static readonly string[] Symbols =
    [
        "..",
        "<=",
        ">=",
        "==",
        "!=",
        "(",
        ")",
        "[",
        "]",
        ",",
        ":",
        "=",
        "~",
        ".",
        "+",
        "-",
        "*",
        "/",
        "^",
        "<",
        ">",
    ];

    private readonly string text = source.Text;

    /// <summary>One string for each spelling, so that names compare by reference.</summary>
    private readonly Dictionary<string, string> names = [];

    private readonly List<Token> openBrackets = [];
    private bool expectsMore = true;

    /// <summary>The innermost bracket that is still open.</summary>
    public Token? OpenBracket => openBrackets.Count > 0 ? openBrackets[^1] : null;

    public Token Next()
    {
        SkipBlanks();
        if (position == text.Length)
        {
            int last = text.AsSpan().TrimEnd().Length;
            return new(TokenKind.EndOfFile, "", last, last);
        }

        var token = text[position] switch
        {
            '\n' => Take(TokenKind.EndOfLine, "", 1),
            >= '0' and <= '9' => Number(),
            '.' when IsDigit(position + 1) => Number(),
            '"' or '“' or '„' or '”' => Quoted(),
            '∞' => Take(TokenKind.Name, "inf", 1),
            char c when char.IsLetter(c) || c == '_' => Name(),
            _ => Symbol(),
        };
        Track(token);
        return token;
    }

    private static bool ContinuesName(char c) =>
        char.IsLetterOrDigit(c)
        || c is '_' or (>= '₀' and <= '₉')
        || char.GetUnicodeCategory(c) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    /// <summary>What a typeset symbol, pasted from a paper, stands for.</summary>
    private static string? Typeset(char c) =>
        c switch
        {
            '−' or '–' => "-",
            '≤' or '⩽' => "<=",
            '≥' or '⩾' => ">=",
            '≠' => "!=",
            '×' or '·' or '⋅' => "*",
            '÷' => "/",
            '∼' => "~",
            _ => null,
        };

    private void SkipBlanks()
    {
        while (position < text.Length)
        {
            char c = text[position];
            bool endsStatement = c == '\n' && openBrackets.Count == 0 && !expectsMore;
            bool isBlank = char.IsWhiteSpace(c) || c is '\u200B' or '\uFEFF';
            if (c == '#')
            {
                position = source.LineEnd(position);
            }
            else if (isBlank && !endsStatement)
            {
                position++;
            }
            else
            {
                return;
            }
        }
    }

    private void Track(Token token)
    {
        bool closes = token.Is(")") || token.Is("]");
        expectsMore = token.Kind == TokenKind.EndOfLine || (token.Kind == TokenKind.Symbol && !closes);
        if (token.Is("(") || token.Is("["))
        {
            openBrackets.Add(token);
        }
        else if (closes && openBrackets.Count > 0)
        {
            openBrackets.RemoveAt(openBrackets.Count - 1);
        }
    }

    private Token Take(TokenKind kind, string meaning, int length)
    {
        position += length;
        return new(kind, meaning, position - length, position);
    }

    private bool IsDigit(int at) => at < text.Length && char.IsAsciiDigit(text[at]);

    private void SkipDigits()
    {
        while (IsDigit(position))
        {
            position++;
        }
    }

    private Token Number()
    {
        int start = position;
        SkipDigits();

        // Two points make a range.
        if (text.AsSpan(position) is ['.', ..] and not ['.', '.', ..])
        {
            position++;
            SkipDigits();
        }

        if (
            text.AsSpan(position)
            is ['e' or 'E', >= '0' and <= '9', ..]
                or ['e' or 'E', '+' or '-' or '−', >= '0' and <= '9', ..]
        )
        {
            position += 2;
            SkipDigits();
        }

        double value = double.Parse(
            text[start..position].Replace('−', '-'),
            NumberStyles.Float,
            CultureInfo.InvariantCulture
        );
        return double.IsFinite(value)
            ? new(TokenKind.Number, "", start, position, value)
            : throw source.Error(start, "this number is too large");
    }

    private Token Name()
    {
        int end = position;
        while (end < text.Length && ContinuesName(text[end]))
        {
            end++;
        }

        string name = text[position..end];
        return Take(TokenKind.Name, names.TryAdd(name, name) ? name : names[name], name.Length);
    }

    private Token Quoted()
    {
        var rest = text.AsSpan(position + 1);
        int length = rest.IndexOfAny(text[position] == '"' ? "\"\n" : "”“\"\n");
        if (length < 0 || rest[length] == '\n')
        {
            throw source.Error(position, "this quote is never closed");
        }

        return Take(TokenKind.Text, rest[..length].ToString(), length + 2);
    }

    private Token Symbol()
    {
        char c = text[position];
        if (Typeset(c) is { } meaning)
        {
            return Take(TokenKind.Symbol, meaning, 1);
        }

        foreach (string symbol in Symbols)
        {
            if (text.AsSpan(position).StartsWith(symbol))
            {
                return Take(TokenKind.Symbol, symbol, symbol.Length);
            }
        }

        string shown = char.IsControl(c) || char.IsSurrogate(c) ? Invariant($"U+{(int)c:X4}") : $"'{c}'";
        string hint = c == '\'' ? "; text goes in double quotes" : "";
        throw source.Error(position, $"the character {shown} has no meaning here{hint}");
    }
}
