using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>The grammar of statements, and which of them are indented under a player.</summary>
internal sealed class StatementParser(SourceText source) : ExpressionParser(source)
{
    private static readonly string[] Reserved = ["in", "for", "if", "and", "or", "not", "inf"];

    public List<Statement> Statements()
    {
        var statements = new List<Statement>();
        Statement? player = null;
        int playerIndent = 0;
        while (Current.Kind != TokenKind.EndOfFile)
        {
            int indent = Current.Start - Source.LineStart(Current.Start);
            if (indent <= playerIndent)
            {
                player = null;
            }

            var statement = Statement(player);
            if (statement.Keyword.DeclaresPlayers())
            {
                player = statement;
                playerIndent = indent;
            }

            statements.Add(statement);
        }

        return statements;
    }

    private Statement Statement(Statement? player)
    {
        var first = Current;
        var statement = new Statement(TakeKeyword())
        {
            Start = first.Start,
            End = first.End,
            Player = player,
        };
        if (player is not null && !statement.Keyword.MayBeUnderPlayer())
        {
            throw Error(
                first,
                "a player's lines are var, recourse, constraint, minimize and maximize; "
                    + $"write '{first.Text}' without indentation"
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

        return statement;
    }

    private Keyword TakeKeyword()
    {
        int keyword = Current.Kind == TokenKind.Name ? Array.IndexOf(Keywords.Words, Current.Text) : -1;
        if (keyword < 0)
        {
            string hint =
                Current.Kind == TokenKind.Symbol
                    ? "; to go on over two lines, end the first with the operator"
                    : Spelling.Suggest(Current.Text, Keywords.Words);
            throw Error(Current, $"a statement starts with one of {Spelling.List(Keywords.Words)}{hint}");
        }

        Take();
        return (Keyword)keyword;
    }

    private void Body(Statement statement)
    {
        switch (statement.Keyword)
        {
            case Keyword.Minimize or Keyword.Maximize:
                statement.Values = [Expression()];
                break;
            case Keyword.Constraint:
                Constraint(statement);
                break;
            case Keyword.Player or Keyword.Leader:
                Head(statement);
                break;
            case Keyword.Market:
                Head(statement);
                Expect(":");
                Relation(statement);
                break;
            case Keyword.Var or Keyword.Recourse:
                Head(statement);
                BoundsAndStart(statement);
                break;
            case Keyword.Random:
                Head(statement);
                Expect("~");
                Call(statement);
                break;
            default:
                Head(statement);
                Expect("=");
                Definition(statement);
                break;
        }
    }

    /// <summary>The name and its indices.</summary>
    private void Head(Statement statement)
    {
        var name = Expect(TokenKind.Name, "a name");
        if (Array.IndexOf(Reserved, name.Text) >= 0)
        {
            throw Error(name, $"'{name.Text}' is a word of the language, and cannot be a name");
        }

        statement.Name = name.Text;
        statement.Start = name.Start;
        statement.End = name.End;
        if (!Accept("["))
        {
            return;
        }

        do
        {
            AddClause(statement.Indices, mustBeNamed: false);
        } while (Accept(","));
        Expect("]");
        if (statement.Keyword.DeclaresMembers())
        {
            throw Error(name, $"a {statement.Keyword.Word()} takes no index");
        }
    }

    private void BoundsAndStart(Statement statement)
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
    }

    private void Definition(Statement statement)
    {
        switch (statement.Keyword)
        {
            case Keyword.Table:
                statement.File = FileName();
                statement.Column = AcceptOption("key") ? ColumnName().Text : null;
                break;
            case Keyword.Set:
                statement.Values = List(SetOrValue);
                break;
            case Keyword.Param when Current.Is("file") && Following.Is("("):
                Call(statement);
                break;
            case Keyword.Param:
                statement.Values = List(Expression);
                break;
            default:
                statement.Values = [Expression()];
                break;
        }
    }

    /// <summary>A distribution with its parameters, or "rows" or "file" with a file's name.</summary>
    private void Call(Statement statement)
    {
        statement.Kind = Expect(TokenKind.Name, "a distribution");
        Expect("(");
        if (statement.Kind.Text is "rows" or "file")
        {
            statement.File = FileName();
        }
        else if (statement.Kind.Text == "discrete")
        {
            statement.Outcomes = Outcomes();
        }
        else
        {
            statement.Values = List(Expression);
        }

        statement.Column = statement.Kind.Text == "rows" && AcceptOption("weight") ? ColumnName().Text : null;
        statement.Default = statement.Kind.Text == "file" && AcceptOption("default") ? Expression() : null;
        Expect(")");
    }

    /// <summary>Reads ", name =", if a comma follows.</summary>
    private bool AcceptOption(string name)
    {
        if (!Accept(","))
        {
            return false;
        }

        Expect(name);
        Expect("=");
        return true;
    }

    private List<Outcome> Outcomes()
    {
        var outcomes = new List<Outcome>();
        do
        {
            var value = Expression();
            Expect(":");
            outcomes.Add(new(value, Expression(), Clauses()));
        } while (Accept(","));
        return outcomes;
    }

    private void Constraint(Statement statement)
    {
        if (IsNamed())
        {
            Head(statement);
            Expect(":");
        }

        Relation(statement);
    }

    private void Relation(Statement statement)
    {
        var left = Expression();
        if (!IsInequality() && !Current.Is("=="))
        {
            throw Unexpected("'<=', '>=' or '=='");
        }

        statement.Kind = Take();
        statement.Values = [left, Expression()];
        if (IsInequality())
        {
            throw Error(Current, "a constraint has one relation; write the two limits as two constraints");
        }
    }

    private bool IsInequality() => Current.Is("<=") || Current.Is(">=");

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

    private TextSyntax FileName()
    {
        var token = Expect(TokenKind.Text, "a file's name in quotes");
        return Ending(new TextSyntax(token.Text), token.Start);
    }
}
