using Equilibria.Data;

namespace Equilibria.Modeling.Language;

/// <summary>The grammar of statements, and which of them are indented under a player.</summary>
internal sealed class StatementParser(SourceText source) : ExpressionParser(source)
{
    private static readonly string[] Keywords =
    [
        "set",
        "param",
        "table",
        "random",
        "let",
        "player",
        "var",
        "constraint",
        "minimize",
        "maximize",
        "map",
        "report",
    ];
    private static readonly string[] Reserved = ["in", "for", "if", "and", "or", "not", "inf"];

    public List<Statement> Statements()
    {
        var statements = new List<Statement>();
        Statement? player = null;
        int playerIndent = 0;
        while (Current.Kind != TokenKind.EndOfFile)
        {
            var first = Current;
            if (first.Kind != TokenKind.Name || Array.IndexOf(Keywords, first.Text) < 0)
            {
                string hint =
                    first.Kind == TokenKind.Symbol
                        ? "; to go on over two lines, end the first with the operator"
                        : Spelling.Suggest(first.Text, Keywords);
                throw Error(first, $"a statement starts with one of {Spelling.List(Keywords)}{hint}");
            }

            int indent = first.Start - Source.Text.AsSpan(0, first.Start).LastIndexOf('\n');
            if (indent <= playerIndent)
            {
                player = null;
            }

            var statement = new Statement(Take().Text)
            {
                Start = first.Start,
                End = first.End,
                Player = player,
            };
            if (player is not null && statement.Keyword is not ("var" or "constraint" or "minimize" or "maximize"))
            {
                throw Error(
                    first,
                    $"a player's lines are var, constraint, minimize and maximize; write '{statement.Keyword}' without indentation"
                );
            }

            Body(statement);
            if (Current.Kind != TokenKind.EndOfFile)
            {
                Expect(
                    TokenKind.EndOfLine,
                    Current.Kind == TokenKind.Symbol
                        ? "the end of the statement"
                        : "an operator or the end of the statement"
                );
            }

            if (statement.Keyword == "player")
            {
                (player, playerIndent) = (statement, indent);
            }

            statements.Add(statement);
        }

        return statements;
    }

    private void Body(Statement statement)
    {
        if (statement.Keyword is "minimize" or "maximize")
        {
            statement.Values = [Expression()];
        }
        else if (statement.Keyword == "constraint")
        {
            Constraint(statement);
        }
        else
        {
            Declaration(statement);
        }
    }

    private void Declaration(Statement statement)
    {
        Head(statement);
        if (statement.Keyword is "set" or "table" && statement.Indices.Count > 0)
        {
            throw new Place(Source, statement.Start, statement.End).Error($"a {statement.Keyword} takes no index");
        }

        if (statement.Keyword == "player")
        {
            return;
        }

        if (statement.Keyword == "var")
        {
            if (Accept("in"))
            {
                Expect("[");
                statement.Lower = Expression();
                Expect(",");
                statement.Upper = Expression();
                Expect("]");
            }

            if (Accept("start"))
            {
                statement.StartValue = Expression();
            }

            return;
        }

        Expect(statement.Keyword == "random" ? "~" : "=");
        if (statement.Keyword == "random")
        {
            Distribution(statement);
        }
        else if (statement.Keyword == "table")
        {
            statement.File = Text(TokenKind.Text, "a file's name in quotes");
        }
        else if (statement.Keyword == "param" && Current.Is("file") && Following.Is("("))
        {
            Distribution(statement);
        }
        else
        {
            statement.Values =
                statement.Keyword == "set" ? List(SetOrValue)
                : statement.Keyword == "param" ? List(Expression)
                : [Expression()];
        }
    }

    private void Head(Statement statement)
    {
        var name = Expect(TokenKind.Name, "a name");
        if (Array.IndexOf(Reserved, name.Text) >= 0)
        {
            throw Error(name, $"'{name.Text}' is a word of the language, and cannot be a name");
        }

        (statement.Name, statement.Start, statement.End) = (name.Text, name.Start, name.End);
        if (!Accept("["))
        {
            return;
        }

        do
        {
            statement.Indices.Add(
                statement.Indices.Count < Limits.Nesting
                    ? Clause(named: false)
                    : throw Error(Current, "there are too many indices")
            );
        } while (Accept(","));
        Expect("]");
    }

    /// <summary>name(arguments), where "rows" and "file" take a file's name.</summary>
    private void Distribution(Statement statement)
    {
        statement.Kind = Expect(TokenKind.Name, "a distribution");
        Expect("(");
        if (statement.Kind.Text is not ("rows" or "file"))
        {
            statement.Values = List(Expression);
        }
        else
        {
            statement.File = Text(TokenKind.Text, "a file's name in quotes");
        }

        if (statement.Kind.Text == "rows" && Accept(","))
        {
            Expect("weight");
            Expect("=");
            statement.Weight = Text(
                Current.Kind == TokenKind.Text ? TokenKind.Text : TokenKind.Name,
                "a column's name"
            );
        }

        Expect(")");
    }

    private void Constraint(Statement statement)
    {
        if (IsNamed())
        {
            Head(statement);
            Expect(":");
        }

        var left = Expression();
        if (!(Current.Is("<=") || Current.Is(">=") || Current.Is("==")))
        {
            throw Unexpected("'<=', '>=' or '=='");
        }

        statement.Kind = Take();
        statement.Values = [left, Expression()];
        if (Current.Is("<=") || Current.Is(">="))
        {
            throw Error(Current, "a constraint has one relation; write the two limits as two constraints");
        }
    }

    /// <summary>
    /// Whether a colon follows the name and its brackets, which tells "c[i in S]: …" from "x[1] &lt;= …".
    /// </summary>
    private bool IsNamed()
    {
        if (Current.Kind != TokenKind.Name)
        {
            return false;
        }

        if (!Following.Is("["))
        {
            return Following.Is(":");
        }

        var ahead = new Lexer(Source, Following.Start);
        while (ahead.Next().Kind != TokenKind.EndOfFile && ahead.OpenBracket is not null) { }

        return ahead.Next().Is(":");
    }

    private TextSyntax Text(TokenKind kind, string what)
    {
        var token = Expect(kind, what);
        return Ending(new TextSyntax(token.Text), token.Start);
    }
}
