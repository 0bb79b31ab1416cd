using System.Runtime.InteropServices;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <summary>Turns parsed expressions into a model's expressions, running through their indices.</summary>
internal sealed class Evaluator(
    SourceText source,
    Graph graph,
    Dictionary<string, Symbol> symbols,
    Action<Symbol> declare
)
{
    private const int MostDefinitions = 100_000,
        SmallSet = 64;

    private readonly List<Expr> terms = [];
    private readonly List<Member> keys = [];
    private readonly List<string> chain = [];
    private long steps;
    private int depth;

    public Scope Scope { get; } = new();

    /// <summary>Every label of a set or table.</summary>
    public HashSet<string> Labels { get; } = [];

    public InputException Error(Syntax at, string cause) => new Place(source, at.Start, at.End).Error(cause);

    /// <summary>Makes new nodes, and errors without a place, point at this syntax.</summary>
    public void Mark(Syntax syntax)
    {
        if (syntax.Origin < 0)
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

        if (++depth > MostDefinitions)
        {
            throw Error(
                syntax,
                Invariant($"definitions are nested more deeply than the limit of {MostDefinitions:N0}")
            );
        }

        var value = syntax switch
        {
            NameSyntax name => Named(name),
            OperationSyntax operation => Operation(operation),
            ChainSyntax { Operators: ["+" or "-" or "*" or "/", ..] } run => Arithmetic(run),
            AggregateSyntax aggregate => Aggregate(aggregate),
            _ => throw Error(
                syntax,
                syntax is TextSyntax
                    ? "this is text, where a number is needed"
                    : "this is a condition, where a number is needed"
            ),
        };
        depth--;
        return value;
    }

    public double Constant(Syntax syntax, string what)
    {
        var value = Value(syntax);
        return value.Graph is null
            ? value.Value
            : throw Error(syntax, $"{what} must be a constant, but this depends on a variable or a random quantity");
    }

    /// <summary>The set that the syntax names, or null if it is a single value.</summary>
    public IndexSet? Set(Syntax syntax)
    {
        if (syntax is RangeSyntax range)
        {
            double from = Constant(range.From, "the start of a range"),
                to = Constant(range.To, "the end of a range");
            if (!double.IsInteger(from) || !double.IsInteger(to))
            {
                throw Error(syntax, Invariant($"a range needs whole numbers, but this is {from}..{to}"));
            }

            return to - from < Limits.Entries
                ? new IndexSet(from, (int)Math.Max(0, to - from + 1))
                : throw Error(syntax, Invariant($"this set has more than the limit of {Limits.Entries:N0} members"));
        }

        return
            syntax is NameSyntax { IsBare: true } name
            && Scope.Find(name.Name) is null
            && symbols.GetValueOrDefault(name.Name) is { Keyword: "set" or "table" }
            ? Resolve(name).Set
            : null;
    }

    /// <summary>Calls the body once for each combination of the clauses' members, with those in scope.</summary>
    public void Each(List<Clause> clauses, double repeats, int limit, Action body, int level = 0)
    {
        if (level == clauses.Count)
        {
            body();
            return;
        }

        var (name, from, filter) = clauses[level];
        var set = Set(from);
        if (set is null && name is not null)
        {
            throw Error(
                from,
                from is NameSyntax unknown && !symbols.ContainsKey(unknown.Name)
                    ? $"there is no set '{unknown.Name}'{Spelling.Suggest(unknown.Name, symbols.Keys)}"
                    : "a set or a range is needed here"
            );
        }

        int count = set?.Count ?? 1,
            mark = Scope.Count;

        // The product of the sets' sizes refuses a huge model before any of it is built. A filter may thin it out, so
        // it is given more room.
        if ((repeats *= count) > (filter is null ? limit : 4.0 * Limits.Terms) || (steps += count) > 6L * Limits.Terms)
        {
            throw Error(
                from,
                Invariant(
                    $"this makes the model larger than the limit of {limit:N0} {(limit == Limits.Terms ? "terms in a sum" : "entries in a declaration")}"
                )
            );
        }

        for (int k = 0; k < count; k++)
        {
            Scope.Push(new(name, set?[k] ?? Index(from), count));
            if (filter is null || Holds(filter))
            {
                Each(clauses, filter is null ? repeats : repeats / count, limit, body, level + 1);
            }

            Scope.PopTo(mark);
        }
    }

    /// <summary>A label or a number, as an index or in a condition.</summary>
    public Member Index(Syntax syntax)
    {
        if (syntax is TextSyntax text)
        {
            return new(0, text.Value);
        }

        if (syntax is NameSyntax { IsBare: true } name)
        {
            if (Scope.Find(name.Name) is { } bound)
            {
                return bound;
            }

            if (!Labels.Contains(name.Name) && !symbols.ContainsKey(name.Name))
            {
                DeclareSets();
            }

            if (Labels.Contains(name.Name))
            {
                return new(0, name.Name);
            }
        }

        if (syntax is NameSyntax { Column: not null } cell && Resolve(cell) is { Table: { } table } symbol)
        {
            var (row, column) = Cell(cell, symbol);
            if (!NumberText.IsNumber(table.Text(row, column)))
            {
                return new(0, table.Text(row, column).ToString());
            }
        }

        return new(Constant(syntax, "an index") + 0.0);
    }

    /// <summary>The entry that a name refers to at the indices in force.</summary>
    public Entry Find(NameSyntax name, Symbol symbol, ReadOnlySpan<Member> indices)
    {
        if (symbol.Entries.Find(indices) is { } entry)
        {
            return entry;
        }

        int declared = symbol.Declarations[0].Indices.Count;
        if (declared != indices.Length)
        {
            throw Error(
                name,
                Invariant(
                    $"'{name.Name}' takes {declared} {(declared == 1 ? "index" : "indices")}, but has {indices.Length} here"
                )
            );
        }

        throw Error(name, $"'{name.Name}' has no entry {Member.Key(name.Name, indices)}");
    }

    public Symbol Resolve(NameSyntax name)
    {
        if (!symbols.TryGetValue(name.Name, out var symbol))
        {
            throw Error(
                name,
                Labels.Contains(name.Name)
                    ? $"'{name.Name}' is a member of a set, not a number"
                    : $"'{name.Name}' is not declared"
                        + Spelling.Suggest(
                            name.Name,
                            symbols
                                .Keys.Concat(Labels)
                                .Concat(Scope.Visible.ToArray().Select(binding => binding.Name).OfType<string>())
                        )
            );
        }

        if (symbol.Started && !symbol.Declared)
        {
            throw Cycle(name, name.Name);
        }

        Declare(symbol);
        return symbol;
    }

    public void Declare(Symbol symbol)
    {
        if (symbol.Started)
        {
            return;
        }

        symbol.Started = true;
        int frame = Enter(symbol.Name);
        declare(symbol);
        Leave(frame);
        symbol.Declared = true;
    }

    /// <summary>Works out a definition's entry, unless that has been done.</summary>
    public Expr Force(Entry entry, Syntax? use = null)
    {
        if (entry.Definition is not { } definition)
        {
            return entry.Value;
        }

        if (entry.InProgress)
        {
            throw Cycle(use ?? definition, definition.Name);
        }

        entry.InProgress = true;
        int frame = Enter(definition.Name);
        foreach (var binding in entry.Bindings)
        {
            Scope.Push(binding);
        }

        entry.Value =
            definition.Keyword == "param" ? Constant(definition.Values[0], "a param") : Value(definition.Values[0]);
        Leave(frame);
        (entry.Definition, entry.Bindings) = (null, []);
        return entry.Value;
    }

    private void DeclareSets()
    {
        foreach (var symbol in symbols.Values)
        {
            if (symbol.Keyword is "set" or "table")
            {
                Declare(symbol);
            }
        }
    }

    private int Enter(string name)
    {
        int frame = Scope.Frame;
        Scope.Frame = Scope.Count;
        chain.Add(name);
        return frame;
    }

    private void Leave(int frame)
    {
        Scope.PopTo(Scope.Frame);
        Scope.Frame = frame;
        chain.RemoveAt(chain.Count - 1);
    }

    private InputException Cycle(Syntax at, string name) =>
        Error(
            at,
            $"'{name}' is defined in terms of itself: {string.Join(" -> ", chain[Math.Max(0, chain.LastIndexOf(name))..].Take(12))} -> {name}"
        );

    private Expr Named(NameSyntax name)
    {
        if (name.IsBare && Scope.Find(name.Name) is { } index)
        {
            return index.Label is null
                ? index.Number
                : throw Error(name, $"'{name.Name}' stands for the label '{index.Label}', which is not a number");
        }

        var symbol = Resolve(name);
        if (symbol.Table is { } table && name.Column is not null)
        {
            var (row, column) = Cell(name, symbol);
            return table.Number(row, column, allowInfinity: true);
        }

        if (symbol.Set is not null)
        {
            throw Error(name, $"'{name.Name}' is a {symbol.Keyword}, not a number");
        }

        int mark = keys.Count;
        foreach (var item in name.Indices)
        {
            keys.Add(Index(item));
        }

        var entry = Find(name, symbol, CollectionsMarshal.AsSpan(keys)[mark..]);
        keys.RemoveRange(mark, name.Indices.Count);
        if ((entry.Row is null) != (name.Column is null))
        {
            throw Error(
                name,
                entry.Row is null
                    ? $"'{name.Name}' has no columns"
                    : $"'{name.Name}' is a row; name one of its columns, as in {name.Name}.price"
            );
        }

        if (entry.Row is null)
        {
            return Force(entry, name);
        }

        Mark(name);
        return entry.Row[name.Column!];
    }

    private (int Row, int Column) Cell(NameSyntax name, Symbol symbol)
    {
        var table = symbol.Table!;
        if (!symbol.Columns.TryGetValue(name.Column!, out int column))
        {
            symbol.Columns[name.Column!] = column = Headings.Find(table.Names, name.Column!, table.Path);
        }

        if (column < 0)
        {
            throw Error(name, Headings.NoSuchColumn(table.Names, name.Column!, table.Path));
        }

        if (name.Indices.Count != 1)
        {
            throw Error(name, $"a table's cell takes one index, as in {name.Name}.{name.Column}[i]");
        }

        var member = Index(name.Indices[0]);
        return symbol.Set!.IndexOf(member) is >= 0 and int row
            ? (row, column)
            : throw Error(name, $"'{name.Name}' has no row {member}");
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
        Mark(at);
        var operands = CollectionsMarshal.AsSpan(terms)[mark..];
        var value = op is Op.Sum or Op.Max or Op.Min
            ? Expr.Combine(op, operands)
            : Expr.Apply(op, operands[0], operands.Length > 1 ? operands[1] : 0);
        bool undefined =
            double.IsNaN(value.Value)
            || (
                double.IsInfinity(value.Value)
                && double.IsFinite(operands[0].Value)
                && double.IsFinite(operands[^1].Value)
                && op is not (Op.Sum or Op.Max or Op.Min)
            );
        if (undefined || (op == Op.Divide && operands[1] is { Graph: null, Value: 0 }))
        {
            throw Error(
                at,
                $"{new Place(source, at.Start, at.End).Quoted} is {(op == Op.Divide ? "a division by zero" : "not a finite number")}"
            );
        }

        terms.RemoveRange(mark, operands.Length);
        return value;
    }

    private Expr Arithmetic(ChainSyntax run)
    {
        int mark = terms.Count;
        bool longSum = run.Operands.Count > 8 && run.Operators[0] is "+" or "-";
        terms.Add(Value(run.Operands[0]));
        for (int k = 1; k < run.Operands.Count; k++)
        {
            var operand = Value(run.Operands[k]);
            string symbol = run.Operators[k - 1];
            terms.Add(longSum && symbol == "-" ? -operand : operand);
            if (!longSum)
            {
                terms.Add(
                    Reduce(
                        run,
                        symbol[0] switch
                        {
                            '+' => Op.Add,
                            '-' => Op.Subtract,
                            '*' => Op.Multiply,
                            _ => Op.Divide,
                        },
                        mark
                    )
                );
            }
        }

        if (longSum)
        {
            return Reduce(run, Op.Sum, mark);
        }

        var value = terms[mark];
        terms.RemoveAt(mark);
        return value;
    }

    private Expr Aggregate(AggregateSyntax aggregate)
    {
        // The sum over everyone else is the sum over everyone, which is built once, less one term.
        if (aggregate.Whole is { } whole && Set(whole.Clauses[0].Source) is { Count: > SmallSet } set)
        {
            var total = Aggregate(whole);
            var excluded = Index(aggregate.Excluded!);
            if (set.IndexOf(excluded) < 0)
            {
                return total;
            }

            Scope.Push(new(whole.Clauses[0].Name, excluded, 1));
            total -= Value(whole.Body);
            Scope.PopTo(Scope.Count - 1);
            return total;
        }

        var key = new List<Member>();
        double repeats = 1;
        foreach (var binding in Scope.Visible)
        {
            if (binding.Name is null || !aggregate.Names.Contains(binding.Name))
            {
                continue;
            }

            key.Add(binding.Value);
            repeats *= binding.Range;
        }

        if (aggregate.Known?.Find(CollectionsMarshal.AsSpan(key)) is { } known)
        {
            return known.Value;
        }

        int mark = terms.Count;
        Each(aggregate.Clauses, repeats, Limits.Terms, () => terms.Add(Value(aggregate.Body)));
        var value = Reduce(aggregate, aggregate.Op, mark);
        if (key.Count < Scope.Visible.Length)
        {
            (aggregate.Known ??= new()).Add(CollectionsMarshal.AsSpan(key), new Entry { Value = value });
        }

        return value;
    }

    private bool Holds(Syntax condition)
    {
        if (condition is NotSyntax not)
        {
            return !Holds(not.Operand);
        }

        if (condition is not ChainSyntax { Operators: [not ("+" or "-" or "*" or "/"), ..] } run)
        {
            throw Error(condition, "a condition is needed here, such as j != i");
        }

        if (run.Operators[0] is "and" or "or")
        {
            return run.Operators[0] == "and" ? run.Operands.TrueForAll(Holds) : run.Operands.Exists(Holds);
        }

        var left = Index(run.Operands[0]);
        for (int k = 0; k < run.Operators.Count; k++)
        {
            var right = Index(run.Operands[k + 1]);
            string relation = run.Operators[k];
            if (relation is not ("==" or "!=") && (left.Label ?? right.Label) is not null)
            {
                throw Error(condition, "labels have no order; compare them with == or !=");
            }

            bool holds = relation switch
            {
                "==" => left == right,
                "!=" => left != right,
                "<" => left.Number < right.Number,
                ">" => left.Number > right.Number,
                "<=" => left.Number <= right.Number,
                _ => left.Number >= right.Number,
            };
            if (!holds)
            {
                return false;
            }

            left = right;
        }

        return true;
    }
}
