using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <summary>The grammar of expressions, sets and conditions, by recursive descent.</summary>
internal abstract class ExpressionParser
{
    private static readonly string[][] Levels =
    [
        ["or"],
        ["and"],
        ["==", "!=", "<=", ">=", "<", ">"],
        ["+", "-"],
        ["*", "/"],
    ];
    private static readonly string[] Functions = ["sqrt", "exp", "log", "abs", "min", "max", "sum"];

    private const int Comparisons = 2,
        Sums = 3;

    private readonly Lexer lexer;
    private readonly List<string> namesSeen = [];
    private Token? following;
    private int depth;

    protected ExpressionParser(SourceText source)
    {
        (Source, lexer) = (source, new Lexer(source));
        Current = lexer.Next();
    }

    protected SourceText Source { get; }

    protected Token Current { get; private set; }

    protected int LastEnd { get; private set; }

    protected Token Following => following ??= lexer.Next();

    protected Token Take()
    {
        var token = Current;
        (Current, following, LastEnd) = (following ?? lexer.Next(), null, token.End);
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

    protected InputException Error(Token at, string cause) => new Place(Source, at.Start, at.End).Error(cause);

    protected InputException Unexpected(string expected)
    {
        bool laterLine =
            Current.Kind == TokenKind.EndOfFile
            || Source.Text.AsSpan(LastEnd, Math.Max(0, Current.Start - LastEnd)).Contains('\n');
        if (laterLine && lexer.OpenBracket is { } bracket && bracket.Start < LastEnd)
        {
            return Error(bracket, $"this '{bracket.Text}' is never closed");
        }

        string found = Current.Kind is TokenKind.EndOfLine or TokenKind.EndOfFile
            ? "the end of the line"
            : new Place(Source, Current.Start, Current.End).Quoted;
        return Error(Current, $"expected {expected}, but found {found}");
    }

    protected T Ending<T>(T syntax, int start)
        where T : Syntax
    {
        (syntax.Start, syntax.End) = (start, LastEnd);
        return syntax;
    }

    protected Syntax Expression() => Chain(Sums);

    protected List<Syntax> List(Func<Syntax> item)
    {
        List<Syntax> items = [item()];
        while (Accept(","))
        {
            items.Add(item());
        }

        return items;
    }

    /// <summary>An expression, or a range.</summary>
    protected Syntax SetOrValue()
    {
        var from = Expression();
        return Accept("..") ? Ending(new RangeSyntax(from, Expression()), from.Start) : from;
    }

    protected Clause Clause(bool named)
    {
        string? name =
            named || (Current.Kind == TokenKind.Name && Following.Is("in"))
                ? Expect(TokenKind.Name, "the name of an index").Text
                : null;
        if (name is not null)
        {
            Expect("in");
        }

        return new Clause(name, SetOrValue(), Accept("if") ? Chain(0) : null);
    }

    private Syntax Chain(int level)
    {
        if (level == Levels.Length)
        {
            return Signed();
        }

        int start = Current.Start;
        if (level == Comparisons && Accept("not"))
        {
            return Ending(new NotSyntax(Nested(() => Chain(level))), start);
        }

        var first = Chain(level + 1);
        if (!IsOperator(level))
        {
            return first;
        }

        var chain = new ChainSyntax([first], []);
        while (IsOperator(level))
        {
            chain.Operators.Add(Take().Text);
            chain.Operands.Add(Chain(level + 1));
        }

        return Ending(chain, start);
    }

    private bool IsOperator(int level) =>
        Current.Kind is TokenKind.Name or TokenKind.Symbol && Array.IndexOf(Levels[level], Current.Text) >= 0;

    private T Nested<T>(Func<T> inner)
    {
        if (++depth > Limits.Nesting)
        {
            throw Error(Current, Invariant($"this is nested more deeply than the limit of {Limits.Nesting}"));
        }

        var result = inner();
        depth--;
        return result;
    }

    private Syntax Signed()
    {
        int start = Current.Start;
        if (Accept("+"))
        {
            return Nested(Signed);
        }

        if (Accept("-"))
        {
            return Ending(new OperationSyntax(Op.Subtract, [new NumberSyntax(0), Nested(Signed)]), start);
        }

        var operand = Primary();
        if (Current.Is("*") && Following.Is("*"))
        {
            throw Error(Current, "a power is written with '^'");
        }

        return Accept("^") ? Ending(new OperationSyntax(Op.Power, [operand, Nested(Signed)]), start) : operand;
    }

    private Syntax Primary()
    {
        int start = Current.Start;
        if (Current.Kind == TokenKind.Number)
        {
            return Ending(new NumberSyntax(Take().Number), start);
        }

        if (Current.Kind == TokenKind.Text)
        {
            return Ending(new TextSyntax(Take().Text), start);
        }

        if (Accept("("))
        {
            var inner = Nested(() => Chain(0));
            Expect(")");
            return inner;
        }

        var name = Expect(TokenKind.Name, "a number, a name or '('");
        if (name.Text == "inf")
        {
            return Ending(new NumberSyntax(double.PositiveInfinity), start);
        }

        if (Accept("("))
        {
            return Ending(Nested(() => Call(name)), start);
        }

        namesSeen.Add(name.Text);
        string? column =
            !Accept(".") ? null
            : Current.Kind == TokenKind.Text ? Take().Text
            : Expect(TokenKind.Name, "a column's name").Text;
        List<Syntax> indices = [];
        if (Accept("["))
        {
            indices = Nested(() => List(Expression));
            Expect("]");
        }

        return Ending(new NameSyntax(name.Text, column, indices), start);
    }

    private Syntax Call(Token name)
    {
        var op = name.Text switch
        {
            "sqrt" => Op.Sqrt,
            "exp" => Op.Exp,
            "log" => Op.Log,
            "abs" => Op.Abs,
            "min" => Op.Min,
            "max" => Op.Max,
            "sum" => Op.Sum,
            _ => throw Error(
                name,
                $"there is no function '{name.Text}' (there are {Spelling.List(Functions)}){Spelling.Suggest(name.Text, Functions)}"
            ),
        };
        int firstName = namesSeen.Count;
        var operands = List(Expression);
        if (op < Op.Add && operands.Count > 1)
        {
            throw Error(name, $"{name.Text} takes one argument");
        }

        Syntax call =
            op >= Op.Add && operands.Count == 1 && Current.Is("for")
                ? Aggregate(op, operands[0], firstName)
                : new OperationSyntax(op, operands);
        Expect(")");
        return call;
    }

    private AggregateSyntax Aggregate(Op op, Syntax body, int firstName)
    {
        int firstClauseName = namesSeen.Count;
        var clauses = new List<Clause>();
        while (Accept("for"))
        {
            clauses.Add(
                clauses.Count < Limits.Nesting
                    ? Clause(named: true)
                    : throw Error(Current, "there are too many indices")
            );
        }

        var aggregate = new AggregateSyntax(op, body, clauses, FreeNames(namesSeen.Count));
        if (
            op == Op.Sum
            && clauses
                is [
                    {
                        Filter: ChainSyntax
                        {
                            Operators: ["!="],
                            Operands: [NameSyntax { IsBare: true } a, NameSyntax { IsBare: true } b]
                        }
                    } clause,
                ]
            && (a.Name == clause.Name) != (b.Name == clause.Name)
        )
        {
            var (excluded, names) = (a.Name == clause.Name ? b : a, FreeNames(namesSeen.Count - 2));
            if (!names.Contains(excluded.Name))
            {
                (aggregate.Whole, aggregate.Excluded) = (
                    Ending(new AggregateSyntax(op, body, [clause with { Filter = null }], names), body.Start),
                    excluded
                );
            }
        }

        return aggregate;

        // In the body, the aggregate's own indices hide outer ones of the same name.
        HashSet<string> FreeNames(int end)
        {
            var names = new HashSet<string>(namesSeen[firstName..firstClauseName]);
            foreach (var own in clauses)
            {
                names.Remove(own.Name!);
            }

            names.UnionWith(namesSeen[firstClauseName..end]);
            return names;
        }
    }
}
