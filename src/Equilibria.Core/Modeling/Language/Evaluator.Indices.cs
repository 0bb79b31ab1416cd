using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <content>Sets, their members, and conditions on them.</content>
internal sealed partial class Evaluator
{
    /// <summary>A filter may thin out a product of sets, so one with a filter may be this large.</summary>
    private const double MostFiltered = 4.0 * Limits.Terms;

    /// <summary>The members that all of a model's clauses together may run through.</summary>
    private const long MostSteps = 6L * Limits.Terms;

    private long steps;

    /// <summary>The set that the syntax names, or null if it is a single value.</summary>
    public IndexSet? Set(Syntax syntax) =>
        syntax switch
        {
            RangeSyntax range => Range(range),
            NameSyntax name when NamesASet(name) => symbols.Resolve(name).Set,
            _ => null,
        };

    /// <summary>A label or a number, as an index or in a condition.</summary>
    public Member Index(Syntax syntax)
    {
        switch (syntax)
        {
            case TextSyntax text:
                return Member.Labelled(text.Value);
            case NameSyntax { IsBare: true } name when scope.Find(name.Name) is { } bound:
                return bound;
            case NameSyntax { IsBare: true } name when symbols.IsLabel(name.Name):
                return Member.Labelled(name.Name);
            case NameSyntax { Column: not null } cell when LabelIn(cell) is { } label:
                return Member.Labelled(label);
            default:
                // Adding zero turns −0 into 0.
                return new(Constant(syntax, "an index") + 0.0);
        }
    }

    /// <summary>Calls the body once for each combination of the clauses' members, with those in scope.</summary>
    /// <param name="clauses">The clauses.</param>
    /// <param name="repeats">
    /// How often the caller will do this. Times the sets' sizes, it refuses a huge model before any of it is built.
    /// </param>
    /// <param name="limit">The most that this product may be.</param>
    /// <param name="body">What to do.</param>
    /// <param name="level">How many of the clauses are in scope already.</param>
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
            throw NotASet(from);
        }

        int size = set?.Count ?? 1;
        var candidates = set is null ? null : Candidates(clauses[level], set, filter);
        int count = candidates?.Count ?? size;
        steps += count;
        double most = filter is null ? limit : MostFiltered;
        if ((candidates is null && repeats * count > most) || steps > MostSteps)
        {
            string what = limit == Limits.Terms ? "terms in a sum" : "entries in a declaration";
            throw Error(from, Invariant($"this makes the model larger than the limit of {limit:N0} {what}"));
        }

        for (int k = 0; k < count; k++)
        {
            Cancellation.Poll();
            scope.Push(new(name, set?[candidates?[k] ?? k] ?? Index(from), size));
            if (filter is null || Holds(filter))
            {
                Each(clauses, filter is null ? repeats * count : repeats, limit, body, level + 1);
            }

            scope.Pop();
        }
    }

    public InputException TooManyMembers(Syntax at) =>
        Error(at, Invariant($"this set has more than the limit of {Limits.Entries:N0} members"));

    private bool NamesASet(NameSyntax name) =>
        name.IsBare && scope.Find(name.Name) is null && symbols.Find(name.Name)?.Keyword.DeclaresMembers() == true;

    private InputException NotASet(Syntax syntax) =>
        syntax is NameSyntax name && symbols.Find(name.Name) is null
            ? Error(syntax, $"there is no set '{name.Name}'{Spelling.Suggest(name.Name, symbols.Names)}")
            : Error(syntax, "a set or a range is needed here");

    private IndexSet Range(RangeSyntax range)
    {
        double from = Constant(range.From, "the start of a range");
        double to = Constant(range.To, "the end of a range");
        if (!double.IsInteger(from) || !double.IsInteger(to))
        {
            throw Error(range, Invariant($"a range needs whole numbers, but this is {from}..{to}"));
        }

        return to - from < Limits.Entries
            ? new IndexSet(from, (int)Math.Max(0, to - from + 1))
            : throw TooManyMembers(range);
    }

    /// <summary>The text of a table's cell, unless that is a number.</summary>
    private string? LabelIn(NameSyntax cell)
    {
        if (symbols.Resolve(cell) is not { Table: { } table } symbol)
        {
            return null;
        }

        var (row, column) = Cell(cell, symbol);
        var text = table.Text(row, column);
        return NumberText.IsNumber(text) ? null : text.ToString();
    }

    private bool Holds(Syntax condition) =>
        condition switch
        {
            NotSyntax not => !Holds(not.Operand),
            ChainSyntax { Level: Precedence.And } run => run.Operands.TrueForAll(Holds),
            ChainSyntax { Level: Precedence.Or } run => run.Operands.Exists(Holds),
            ChainSyntax { Level: Precedence.Comparison } run => AllCompare(run),
            _ => throw Error(condition, "a condition is needed here, such as j != i"),
        };

    /// <summary>Whether every link of a run such as 1 &lt; i &lt;= n holds.</summary>
    private bool AllCompare(ChainSyntax run)
    {
        var left = Index(run.Operands[0]);
        for (int k = 0; k < run.Operators.Count; k++)
        {
            var right = Index(run.Operands[k + 1]);
            bool hasLabel = left.Label is not null || right.Label is not null;
            bool holds = run.Operators[k] switch
            {
                "==" => left == right,
                "!=" => left != right,
                _ when hasLabel => throw Error(run, "labels have no order; compare them with == or !="),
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
