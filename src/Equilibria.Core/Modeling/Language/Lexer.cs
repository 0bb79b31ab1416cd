using System.Globalization;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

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
    private readonly Dictionary<string, string> names = [];
    private readonly List<Token> open = [];
    private bool continues = true;

    /// <summary>The innermost bracket that is still open.</summary>
    public Token? OpenBracket => open.Count > 0 ? open[^1] : null;

    public Token Next()
    {
        while (position < text.Length)
        {
            char c = text[position];
            if (c == '#')
            {
                position = text.IndexOf('\n', position) is >= 0 and int end ? end : text.Length;
            }
            else if (c == '\n' && open.Count == 0 && !continues)
            {
                return Emit(new(TokenKind.EndOfLine, "", position, ++position));
            }
            else if (char.IsWhiteSpace(c) || c is '\u200B' or '\uFEFF')
            {
                position++;
            }
            else
            {
                return Emit(
                    char.IsAsciiDigit(c) || (c == '.' && IsDigit(position + 1)) ? Number()
                    : char.IsLetter(c) || c == '_' ? Name()
                    : c is '"' or '“' or '„' or '”' ? Quoted()
                    : Symbol()
                );
            }
        }

        int last = text.AsSpan().TrimEnd().Length;
        return new(TokenKind.EndOfFile, "", last, last);
    }

    private Token Emit(Token token)
    {
        continues =
            token.Kind == TokenKind.EndOfLine || (token.Kind == TokenKind.Symbol && token.Text is not (")" or "]"));
        if (token.Is("(") || token.Is("["))
        {
            open.Add(token);
        }
        else if ((token.Is(")") || token.Is("]")) && open.Count > 0)
        {
            open.RemoveAt(open.Count - 1);
        }

        return token;
    }

    private bool IsDigit(int at) => at < text.Length && char.IsAsciiDigit(text[at]);

    private Token Number()
    {
        int start = position;
        while (IsDigit(position))
        {
            position++;
        }

        if (text.AsSpan(position) is ['.', ..] and not ['.', '.', ..])
        {
            position++;
        }

        while (IsDigit(position))
        {
            position++;
        }

        if (
            text.AsSpan(position) is ['e' or 'E', var next, ..]
            && (char.IsAsciiDigit(next) || (next is '+' or '-' or '−' && IsDigit(position + 2)))
        )
        {
            position += 2;
        }

        while (IsDigit(position))
        {
            position++;
        }

        double value = double.Parse(
            text[start..position].Replace('−', '-'),
            NumberStyles.Float,
            CultureInfo.InvariantCulture
        );
        return double.IsFinite(value)
            ? new(TokenKind.Number, "", start, position, value)
            : throw new Place(source, start, position).Error("this number is too large");
    }

    private Token Name()
    {
        int start = position;
        while (
            position < text.Length
            && (
                char.IsLetterOrDigit(text[position])
                || text[position] is '_' or >= '₀' and <= '₉'
                || char.GetUnicodeCategory(text[position])
                    is UnicodeCategory.NonSpacingMark
                        or UnicodeCategory.SpacingCombiningMark
            )
        )
        {
            position++;
        }

        string name = text[start..position];
        return new(TokenKind.Name, names.TryAdd(name, name) ? name : names[name], start, position);
    }

    private Token Quoted()
    {
        int start = position,
            length = text.AsSpan(start + 1).IndexOfAny(text[start] == '"' ? "\"\n" : "”“\"\n");
        if (length < 0 || text[start + 1 + length] == '\n')
        {
            throw new Place(source, start, start + 1).Error("this quote is never closed");
        }

        return new(TokenKind.Text, text.Substring(start + 1, length), start, position += length + 2);
    }

    private Token Symbol()
    {
        int start = position;
        if (text[start] == '∞')
        {
            return new(TokenKind.Name, "inf", start, ++position);
        }

        string? pasted = text[start] switch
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
        if (pasted is not null)
        {
            return new(TokenKind.Symbol, pasted, start, ++position);
        }

        foreach (string symbol in Symbols)
        {
            if (text.AsSpan(start).StartsWith(symbol))
            {
                return new(TokenKind.Symbol, symbol, start, position += symbol.Length);
            }
        }

        string shown =
            char.IsControl(text[start]) || char.IsSurrogate(text[start])
                ? Invariant($"U+{(int)text[start]:X4}")
                : $"'{text[start]}'";
        throw new Place(source, start, start + 1).Error(
            $"the character {shown} has no meaning here" + (text[start] == '\'' ? "; text goes in double quotes" : "")
        );
    }
}
