using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>What a parser needs of tokens: one of look-ahead, and errors that point at them.</summary>
internal abstract class TokenReader
{
    private readonly Lexer lexer;
    private Token? following;
    private int lastEnd;

    protected TokenReader(SourceText source)
    {
        Source = source;
        lexer = new Lexer(source);
        Current = lexer.Next();
    }

    protected SourceText Source { get; }

    protected Token Current { get; private set; }

    protected Token Following => following ??= lexer.Next();

    protected Token Take()
    {
        var token = Current;
        Current = Following;
        following = null;
        lastEnd = token.End;
        return token;
    }

    protected bool Accept(string text)
    {
        if (!Current.Is(text))
        {
            return false;
        }

        Take();
        return true;
    }

    protected void Expect(string text)
    {
        if (!Accept(text))
        {
            throw Unexpected($"'{text}'");
        }
    }

    protected Token Expect(TokenKind kind, string what) => Current.Kind == kind ? Take() : throw Unexpected(what);

    /// <summary>Items with commas between them.</summary>
    protected List<Syntax> List(Func<Syntax> item)
    {
        List<Syntax> items = [item()];
        while (Accept(","))
        {
            items.Add(item());
        }

        return items;
    }

    /// <summary>Gives syntax its place, from a start to the end of the last token taken.</summary>
    protected T Ending<T>(T syntax, int start)
        where T : Syntax
    {
        syntax.Start = start;
        syntax.End = lastEnd;
        return syntax;
    }

    protected InputException Error(Token at, string cause) => Source.Error(at.Start, cause);

    /// <summary>A surprise on a later line, inside brackets, is blamed on the bracket.</summary>
    protected InputException Unexpected(string expected)
    {
        var skipped = Source.Text.AsSpan(lastEnd, Math.Max(0, Current.Start - lastEnd));
        bool isOnLaterLine = Current.Kind == TokenKind.EndOfFile || skipped.Contains('\n');
        if (isOnLaterLine && lexer.OpenBracket is { } bracket && bracket.Start < lastEnd)
        {
            return Error(bracket, $"this '{bracket.Text}' is never closed");
        }

        string found = Current.Kind is TokenKind.EndOfLine or TokenKind.EndOfFile
            ? "the end of the line"
            : Source.Quote(Current.Start, Current.End);
        return Error(Current, $"expected {expected}, but found {found}");
    }
}
