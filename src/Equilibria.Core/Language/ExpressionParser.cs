using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>The grammar of expressions, sets and conditions, by recursive descent.</summary>
internal abstract class ExpressionParser(SourceText source) : TokenReader(source)
{
    /// <summary>In the order of <see cref="Precedence"/>.</summary>
    private static readonly string[][] Operators =
    [
        ["or"],
        ["and"],
        ["==", "!=", "<=", ">=", "<", ">"],
        ["+", "-"],
        ["*", "/"],
    ];

    private static readonly string[] Functions =
    [
        "sqrt",
        "exp",
        "log",
        "abs",
        "min",
        "max",
        "sum",
        "prod",
        "card",
        "sin",
        "cos",
        "normcdf",
        "floor",
        "ceil",
        "mod",
        "mean",
        "variance",
        "stdev",
        "cvar",
        "quantile",
        "probability",
    ];

    /// <summary>Every name used so far, in order, so that an aggregate can tell which it holds.</summary>
    private readonly List<string> namesSeen = [];

    private int depth;

    protected Syntax Expression() => Chain(Precedence.Sum);

    /// <summary>An expression, a range, or a union of sets.</summary>
    protected Syntax SetOrValue()
    {
        List<Syntax> parts = [RangeOrValue()];
        while (Accept("union"))
        {
            parts.Add(RangeOrValue());
        }

        return parts is [var only] ? only : Ending(new UnionSyntax(parts), parts[0].Start);
    }

    /// <summary>Any number of "for i in S if …".</summary>
    protected List<Clause> Clauses()
    {
        var clauses = new List<Clause>();
        while (Accept("for"))
        {
            AddClause(clauses, mustBeNamed: true);
        }

        return clauses;
    }

    /// <summary>Reads one more clause into a list of them.</summary>
    protected void AddClause(List<Clause> clauses, bool mustBeNamed)
    {
        if (clauses.Count >= Limits.Nesting)
        {
            throw Error(Current, "there are too many indices");
        }

        string? name = null;
        if (mustBeNamed || (Current.Kind == TokenKind.Name && Following.Is("in")))
        {
            name = Expect(TokenKind.Name, "the name of an index").Text;
            Expect("in");
        }

        var members = SetOrValue();
        clauses.Add(new Clause(name, members, Filter: Accept("if") ? Chain(Precedence.Or) : null));
    }

    /// <summary>The name i, if the clause is "j in S if j != i".</summary>
    private static NameSyntax? Excluded(Clause clause)
    {
        if (
            clause.Filter is not ChainSyntax { Operators: ["!="], Operands: [NameSyntax a, NameSyntax b] }
            || !a.IsBare
            || !b.IsBare
        )
        {
            return null;
        }

        return (a.Name == clause.Name, b.Name == clause.Name) switch
        {
            (true, false) => b,
            (false, true) => a,
            _ => null,
        };
    }

    private Syntax RangeOrValue()
    {
        var from = Expression();
        return Accept("..") ? Ending(new RangeSyntax(from, Expression()), from.Start) : from;
    }

    private Syntax Chain(Precedence level)
    {
        if (level > Precedence.Product)
        {
            return Signed();
        }

        int start = Current.Start;
        if (level == Precedence.Comparison && Accept("not"))
        {
            return Ending(new NotSyntax(Nested(() => Chain(level))), start);
        }

        var first = Chain(level + 1);
        if (level == Precedence.Comparison && (Current.Is("in") || (Current.Is("not") && Following.Is("in"))))
        {
            bool isNegated = Accept("not");
            Expect("in");
            var test = Ending(new MembershipSyntax(first, SetOrValue()), start);
            return isNegated ? Ending(new NotSyntax(test), start) : test;
        }
        if (!IsOperator(level))
        {
            return first;
        }

        var chain = new ChainSyntax(level, first);
        while (IsOperator(level))
        {
            chain.Operators.Add(Take().Text);
            chain.Operands.Add(Chain(level + 1));
        }

        return Ending(chain, start);
    }

    private bool IsOperator(Precedence level) =>
        Current.Kind is TokenKind.Name or TokenKind.Symbol && Array.IndexOf(Operators[(int)level], Current.Text) >= 0;

    private T Nested<T>(Func<T> inner)
    {
        depth++;
        if (depth > Limits.Nesting)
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
            return Negated(Nested(Signed), start);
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
            var inner = Nested(() => Chain(Precedence.Or));
            var clauses = Nested(Clauses);
            Expect(")");
            return clauses.Count == 0 ? inner : Ending(new SubsetSyntax(inner, clauses), start);
        }

        if (Accept("if"))
        {
            return Ending(Nested(Choice), start);
        }

        var name = Expect(TokenKind.Name, "a number, a name or '('");
        if (name.Text == "inf")
        {
            return Ending(new NumberSyntax(double.PositiveInfinity), start);
        }

        return Ending(Accept("(") ? Nested(() => Call(name)) : Reference(name.Text), start);
    }

    private IfSyntax Choice()
    {
        var condition = Chain(Precedence.Or);
        Expect("then");
        var then = Expression();
        Expect("else");
        return new(condition, then, Expression());
    }

    private NameSyntax Reference(string name)
    {
        namesSeen.Add(name);
        string? column = Accept(".") ? ColumnName().Text : null;
        List<Syntax> indices = [];
        if (Accept("["))
        {
            indices = Nested(() => List(Expression));
            Expect("]");
        }

        return new NameSyntax(name, column, indices);
    }

    protected Token ColumnName() => Current.Kind == TokenKind.Text ? Take() : Expect(TokenKind.Name, "a column's name");

    private Syntax Call(Token name)
    {
        if (name.Text == "card")
        {
            var count = new CountSyntax(SetOrValue());
            Expect(")");
            return count;
        }

        if (name.Text is "variance" or "stdev" or "cvar" or "quantile" or "probability")
        {
            return Statistic(name.Text);
        }

        var op = name.Text switch
        {
            "mean" => Op.Expectation,
            "sqrt" => Op.Sqrt,
            "exp" => Op.Exp,
            "log" => Op.Log,
            "abs" => Op.Abs,
            "min" => Op.Min,
            "max" => Op.Max,
            "sum" => Op.Sum,
            "prod" => Op.Multiply,
            "sin" => Op.Sin,
            "cos" => Op.Cos,
            "normcdf" => Op.NormCdf,
            "floor" or "ceil" => Op.Floor,
            "mod" => Op.Mod,
            _ => throw Error(
                name,
                $"there is no function '{name.Text}' {Spelling.Choices("there are", name.Text, Functions)}"
            ),
        };
        int firstName = namesSeen.Count;
        var operands = List(Expression);
        if (op == Op.Expectation && Current.Is("for"))
        {
            throw Error(name, "mean is over the scenarios; an average over a set is sum(…) / card(…)");
        }

        bool takesAny = op.CombinesTerms();
        if (!takesAny && operands.Count != op.Arity())
        {
            throw Error(name, $"{name.Text} takes {(op.Arity() == 1 ? "one argument" : "two arguments")}");
        }

        bool isAggregate = takesAny && operands.Count == 1 && Current.Is("for");
        Syntax call = isAggregate ? Aggregate(op, operands[0], firstName) : new OperationSyntax(op, operands);
        Expect(")");
        return name.Text == "ceil"
            ? Negated(Ending(new OperationSyntax(op, [Negated(operands[0], name.Start)]), name.Start), name.Start)
            : call;
    }

    private StatisticSyntax Statistic(string name)
    {
        var operand = name == "probability" ? Chain(Precedence.Or) : Expression();
        var fraction = name switch
        {
            "cvar" => NamedArgument(
                "tail",
                "name the share of worst outcomes, as in cvar(loss, tail = 0.1), since tools disagree on a bare number"
            ),
            "quantile" => NamedArgument("level", "name the level, as in quantile(loss, level = 0.9)"),
            _ => null,
        };
        Expect(")");
        return new(name, operand, fraction);
    }

    private Syntax NamedArgument(string name, string advice)
    {
        if (!Accept(",") || !Current.Is(name) || !Following.Is("="))
        {
            throw Error(Current, advice);
        }

        Expect(name);
        Expect("=");
        return Expression();
    }

    private OperationSyntax Negated(Syntax operand, int start) =>
        Ending(new OperationSyntax(Op.Subtract, [new NumberSyntax(0), operand]), start);

    private AggregateSyntax Aggregate(Op op, Syntax body, int firstName)
    {
        int firstClauseName = namesSeen.Count;
        var clauses = Clauses();
        var aggregate = new AggregateSyntax(op, body, clauses, FreeNames(namesSeen.Count));
        if (op == Op.Sum && clauses is [var clause] && Excluded(clause) is { } excluded)
        {
            // The last two names are the filter's own.
            var names = FreeNames(namesSeen.Count - 2);
            if (!names.Contains(excluded.Name))
            {
                aggregate.Whole = Ending(
                    new AggregateSyntax(op, body, [clause with { Filter = null }], names),
                    body.Start
                );
                aggregate.Excluded = excluded;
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
