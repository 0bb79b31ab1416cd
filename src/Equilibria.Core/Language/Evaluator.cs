using System.Runtime.InteropServices;
using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>
/// Turns parsed expressions into a model's expressions. Its other parts run through indices and decide conditions.
/// </summary>
internal sealed partial class Evaluator(SourceText source, ModelBuilder model, SymbolTable symbols, Scope scope)
{
    /// <summary>What the elaborating thread's stack can hold.</summary>
    private const int DeepestDefinitions = 100_000;

    /// <summary>Up to this size, "everyone else" is summed as written, which cancels no digits.</summary>
    private const int SmallSet = 64;

    /// <summary>A longer run of additions is one node, and not a chain as deep as it is long.</summary>
    private const int LongestChain = 8;

    /// <summary>The operands of the operations under way, as a stack.</summary>
    private readonly List<Expr> terms = [];

    /// <summary>The indices of the names being looked up, as a stack.</summary>
    private readonly List<Member> keys = [];

    private readonly Graph graph = model.Graph;
    private readonly HashSet<Syntax> warnedOf = [];
    private int depth;

    public InputException Error(Syntax at, string cause) => source.Error(at.Start, cause);

    /// <summary>Once for each place.</summary>
    public void Warn(Syntax at, string text)
    {
        if (warnedOf.Add(at))
        {
            model.Warnings.Add($"{new Place(source, at.Start, at.End).Where}: {text}");
        }
    }

    /// <summary>Makes new nodes, and errors without a place, point at this syntax.</summary>
    public void Mark(Syntax syntax)
    {
        if (syntax.Origin == Graph.None)
        {
            syntax.Origin = graph.Places.Count;
            graph.Places.Add(new Place(source, syntax.Start, syntax.End));
        }

        graph.Origin = syntax.Origin;
    }

    public Expr Value(Syntax syntax)
    {
        if (syntax is NumberSyntax number)
        {
            return number.Value;
        }

        depth++;
        if (depth > DeepestDefinitions)
        {
            throw Error(
                syntax,
                Invariant($"definitions are nested more deeply than the limit of {DeepestDefinitions:N0}")
            );
        }

        var value = syntax switch
        {
            NameSyntax name => Named(name),
            StatisticSyntax statistic => Statistic(statistic),
            OperationSyntax operation => Operation(operation),
            ChainSyntax { Level: Precedence.Sum, Operands.Count: > LongestChain } run => LongSum(run),
            ChainSyntax { IsCondition: false } run => LeftToRight(run),
            AggregateSyntax aggregate => Aggregate(aggregate),
            IfSyntax choice => Choice(choice),
            CountSyntax count => (Set(count.Set) ?? throw NotASet(count.Set)).Count,
            SubsetSyntax => throw Error(syntax, "this is a set, where a number is needed; a sum is written sum(…)"),
            TextSyntax => throw Error(syntax, "this is text, where a number is needed"),
            _ => throw Error(syntax, "this is a condition, where a number is needed"),
        };
        depth--;
        return value;
    }

    public double Constant(Syntax syntax, string what) => model.Parameters.Assume(Data(syntax, what));

    /// <summary>A constant, or a function of the parameters that stay inputs.</summary>
    public Expr Data(Syntax syntax, string what) =>
        Value(syntax) is { IsData: true } value
            ? value
            : throw Error(syntax, $"{what} must be a constant, but this depends on a variable or a random quantity");

    /// <summary>Works out a definition's entry, unless that has been done.</summary>
    public Expr Force(Entry entry, Syntax? use = null)
    {
        if (entry.Definition is not { } definition)
        {
            return entry.Value;
        }

        if (entry.InProgress)
        {
            throw Error(use ?? definition, scope.Cycle(definition.Name));
        }

        entry.InProgress = true;
        scope.Enter(definition.Name);
        foreach (var binding in entry.Bindings)
        {
            scope.Push(binding);
        }

        var body = definition.Values[0];
        var value = definition.Keyword == Keyword.Param ? Data(body, "a param") : Value(body);
        entry.Value = entry.Input is { } input ? model.Parameters.AsInput(input, value) : value;
        scope.Leave();
        entry.Definition = null;
        entry.Bindings = [];
        return entry.Value;
    }

    /// <summary>Whether an operation has made NaN, made infinity from finite numbers, or divided by zero.</summary>
    private static bool IsUndefined(Op op, ReadOnlySpan<Expr> operands, Expr value)
    {
        bool overflows =
            !op.TakesAnyNumber()
            && double.IsInfinity(value.Value)
            && double.IsFinite(operands[0].Value)
            && double.IsFinite(operands[^1].Value);
        bool dividesByZero = op is Op.Divide or Op.Mod && operands[1] is { IsConstant: true, Value: 0 };
        return double.IsNaN(value.Value) || overflows || dividesByZero;
    }

    private Expr Named(NameSyntax name)
    {
        if (name.IsBare && scope.Find(name.Name) is { } index)
        {
            return index.Label is null
                ? index.Number
                : throw Error(name, $"'{name.Name}' stands for the label '{index.Label}', which is not a number");
        }

        if (name is { IsBare: true, Name: "pi" } && symbols.Find(name.Name) is null)
        {
            return Math.PI;
        }

        var symbol = symbols.Resolve(name);
        if (symbol.Table is { } table && name.Column is not null)
        {
            var (row, column) = Cell(name, table);
            return table.Table.Number(row, column, allowInfinity: true);
        }

        if (symbol.Set is not null)
        {
            throw Error(name, $"'{name.Name}' is a {symbol.Keyword.Word()}, not a number");
        }

        bool namesColumnByIndex =
            name.Column is null
            && name.Indices.Count == symbol.IndexCount + 1
            && symbol.Declarations[0] is { Keyword: Keyword.Random, File: not null };
        var entry = EntryOf(name, symbol, name.Indices.Count - (namesColumnByIndex ? 1 : 0));
        if (entry.Row is null)
        {
            return name.Column is null ? Force(entry, name) : throw Error(name, $"'{name.Name}' has no columns");
        }

        string? heading = namesColumnByIndex ? Index(name.Indices[^1]).ToString() : name.Column;
        if (heading is null)
        {
            throw Error(name, $"'{name.Name}' is a row; name one of its columns, as in {name.Name}.price");
        }

        Mark(name);
        return entry.Row[heading];
    }

    private Entry EntryOf(NameSyntax name, Symbol symbol, int indices)
    {
        int mark = keys.Count;
        for (int k = 0; k < indices; k++)
        {
            keys.Add(Index(name.Indices[k]));
        }

        var entry = symbols.EntryOf(name, symbol, CollectionsMarshal.AsSpan(keys)[mark..]);
        keys.RemoveRange(mark, indices);
        return entry;
    }

    private int ColumnOf(NameSyntax name, KeyedTable table) =>
        table.Column(name.Column!) is >= 0 and int column
            ? column
            : throw Error(name, Headings.NoSuchColumn(table.Table.Names, name.Column!, table.Table.Path));

    private (int Row, int Column) Cell(NameSyntax name, KeyedTable table)
    {
        int column = ColumnOf(name, table);
        if (name.Indices.Count != 1)
        {
            throw Error(name, $"a table's cell takes one index, as in {name.Name}.{name.Column}[i]");
        }

        var member = Index(name.Indices[0]);
        int row = table.RowOf(member);
        return row >= 0 ? (row, column) : throw Error(name, $"'{name.Name}' has no row {member}");
    }

    private Expr Statistic(StatisticSyntax statistic)
    {
        var operand = statistic.Name == "probability" ? Decide(statistic.Operand).Indicator : Value(statistic.Operand);
        double fraction = statistic.Fraction is { } given
            ? Constant(given, statistic.Name == "cvar" ? "a tail" : "a level")
            : 0;
        Mark(statistic);
        return statistic.Name switch
        {
            "variance" => Expr.Variance(operand),
            "stdev" => Expr.StandardDeviation(operand),
            "cvar" => Expr.Cvar(operand, fraction),
            "quantile" => Expr.Quantile(operand, fraction),
            _ => Expr.Mean(operand),
        };
    }

    private Expr Operation(OperationSyntax operation)
    {
        int mark = terms.Count;
        foreach (var operand in operation.Operands)
        {
            terms.Add(Value(operand));
        }

        return Reduce(operation, operation.Op, mark);
    }

    /// <summary>Combines the terms stacked since the mark, and takes them off the stack.</summary>
    private Expr Reduce(Syntax at, Op op, int mark)
    {
        var operands = CollectionsMarshal.AsSpan(terms)[mark..];
        var value = Combine(at, op, operands);
        terms.RemoveRange(mark, operands.Length);
        return value;
    }

    private Expr Combine(Syntax at, Op op, ReadOnlySpan<Expr> operands)
    {
        Mark(at);
        var second = operands.Length > 1 ? operands[1] : 0;
        var value = op.CombinesTerms() ? Expr.Combine(op, operands) : Expr.Apply(op, operands[0], second);
        if (IsUndefined(op, operands, value))
        {
            string what = op is Op.Divide or Op.Mod ? "a division by zero" : "not a finite number";
            throw Error(at, $"{source.Quote(at.Start, at.End)} is {what}");
        }

        return value;
    }

    private Expr LeftToRight(ChainSyntax run)
    {
        var value = Value(run.Operands[0]);
        for (int k = 0; k < run.Operators.Count; k++)
        {
            var op = run.Operators[k] switch
            {
                "+" => Op.Add,
                "-" => Op.Subtract,
                "*" => Op.Multiply,
                _ => Op.Divide,
            };
            value = Combine(run, op, [value, Value(run.Operands[k + 1])]);
        }

        return value;
    }

    private Expr LongSum(ChainSyntax run)
    {
        int mark = terms.Count;
        terms.Add(Value(run.Operands[0]));
        for (int k = 0; k < run.Operators.Count; k++)
        {
            var term = Value(run.Operands[k + 1]);
            terms.Add(run.Operators[k] == "-" ? -term : term);
        }

        return Reduce(run, Op.Sum, mark);
    }

    private Expr Aggregate(AggregateSyntax aggregate)
    {
        if (aggregate.Whole is { } whole && Set(whole.Clauses[0].Source) is { Count: > SmallSet } set)
        {
            return AllButOne(whole, set, aggregate.Excluded!);
        }

        // The value depends only on the indices that it names, and is built once for each combination of those.
        var key = new List<Member>();
        double repeats = 1;
        foreach (var binding in scope.Visible)
        {
            if (binding.Name is null || !aggregate.Names.Contains(binding.Name))
            {
                continue;
            }

            key.Add(binding.Value);
            repeats *= binding.Set?.Count ?? 1;
        }

        if (aggregate.Known?.Find(CollectionsMarshal.AsSpan(key)) is { } known)
        {
            return known.Value;
        }

        int mark = terms.Count;
        Each(aggregate.Clauses, repeats, Limits.Terms, () => terms.Add(Value(aggregate.Body)));
        var value = Reduce(aggregate, aggregate.Op, mark);
        bool willBeAskedAgain = key.Count < scope.Visible.Length;
        if (willBeAskedAgain)
        {
            aggregate.Known ??= new();
            aggregate.Known.Add(CollectionsMarshal.AsSpan(key), new Entry { Value = value });
        }

        return value;
    }

    /// <summary>The sum over everyone else is the sum over everyone, which is built once, less one term.</summary>
    private Expr AllButOne(AggregateSyntax whole, IndexSet set, Syntax excluded)
    {
        var total = Aggregate(whole);
        var member = Index(excluded);
        if (set.IndexOf(member) < 0)
        {
            return total;
        }

        scope.Push(new(whole.Clauses[0].Name, member, set));
        total -= Value(whole.Body);
        scope.Pop();
        return total;
    }
}
