using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <content>Sets and their members.</content>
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
            NameSyntax { Column: not null, Indices: [] } name when symbols.Find(name.Name)?.Keyword == Keyword.Table =>
                ColumnValues(name),
            UnionSyntax union => Union(union),
            SubsetSyntax subset => Subset(subset),
            _ => null,
        };

    /// <summary>A label or a number, as an index. Adding zero turns −0 into 0.</summary>
    public Member Index(Syntax syntax) => Spelled(syntax) ?? new(Constant(syntax, "an index") + 0.0);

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

        var candidates = set is null ? null : Candidates(clauses[level], set, filter);
        int count = candidates?.Count ?? set?.Count ?? 1;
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
            scope.Push(new(name, set?[candidates?[k] ?? k] ?? Index(from), set));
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

    /// <summary>A label, or the value of an index; null for what must be worked out as a number.</summary>
    private Member? Spelled(Syntax syntax) =>
        syntax switch
        {
            TextSyntax text => Member.Labelled(text.Value),
            NameSyntax { IsBare: true } name when scope.Find(name.Name) is { } bound => bound,
            NameSyntax { IsBare: true } name when symbols.IsLabel(name.Name) => Member.Labelled(name.Name),
            NameSyntax { Column: not null } cell when symbols.Resolve(cell).Table is { } table => CellMember(
                cell,
                table
            ),
            IfSyntax choice when Decide(choice.Condition).Indicator is { IsConstant: true, Value: var holds } =>
                Spelled(holds != 0 ? choice.Then : choice.Otherwise),
            _ => null,
        };

    private Member CellMember(NameSyntax cell, KeyedTable table)
    {
        var (row, column) = Cell(cell, table);
        return table.MemberAt(row, column);
    }

    private IndexSet ColumnValues(NameSyntax name)
    {
        var table = symbols.Resolve(name).Table!;
        int column = ColumnOf(name, table);
        if (table.SpeltTwoWays(column) is { } label)
        {
            Warn(name, $"'{label}' is also written in other capitals in this column, which makes two members");
        }

        return table.ValuesOf(column);
    }

    private IndexSet Union(UnionSyntax union)
    {
        var all = new IndexSet();
        foreach (var part in union.Parts)
        {
            var set = Set(part) ?? throw NotASet(part);
            CountSteps(set.Count, part);
            for (int k = 0; k < set.Count; k++)
            {
                all.Add(set[k]);
            }
        }

        return all.Count <= Limits.Entries ? all : throw TooManyMembers(union);
    }

    private IndexSet Subset(SubsetSyntax subset)
    {
        var set = new IndexSet();
        Each(subset.Clauses, 1, Limits.Entries, () => set.Add(Index(subset.Member)));
        return set.Count <= Limits.Entries ? set : throw TooManyMembers(subset);
    }

    private void CountSteps(int count, Syntax at)
    {
        steps += count;
        if (steps > MostSteps)
        {
            throw Error(at, "this set is built too often; declare it once with 'set'");
        }
    }
}
